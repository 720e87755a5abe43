"""Which of a fibre's onsets are P, which are S, and which fit no one source."""

from itertools import product

import numpy as np

from ...core.arrays import Floats
from ...core.picks import Phase

_SEEDS = 1500
_REFINED = 4
_ROUNDS = 4
_FINE_S = 0.006
_FEWEST = 4
_S_COUNTS = 0.9
"""Where P and S explain the onsets equally well, as far from the fibre, they are taken as P."""
_NEIGHBOURS = np.array(list(product((-1, -0.5, 0, 0.5, 1), repeat=3)))


class Wavefronts:
    """A coarse search for one source in uniform rock. The hub finds where it really was."""

    def __init__(self, places: Floats, vp: float, vs: float) -> None:
        self._places, self._slowness = places, np.array([1 / vp, 1 / vs])
        self._size_m = max(float(np.linalg.norm(np.ptp(places, axis=0))), 100.0)
        self.crossing_s = self._size_m / vs
        # Dense near the cable, where wavefronts differ most.
        random = np.random.default_rng(0)
        reach_m = self._size_m * np.geomspace(0.03, 1, _SEEDS)[:, None]
        self._seeds = random.choice(places, _SEEDS) + random.normal(size=(_SEEDS, 3)) * reach_m / 2

    def phases(self, rows: list[int], times_s: Floats) -> list[Phase | None]:
        if len(rows) < _FEWEST:
            return [None] * len(rows)
        places, step_m = self._places[rows], self._size_m / 12
        tolerance_s = _FINE_S + step_m * self._slowness[0] / 2
        scores, _ = self._fit(self._seeds, places, times_s, tolerance_s)
        sources = self._seeds[np.argsort(-scores)[:_REFINED]]
        for _round in range(_ROUNDS):
            trials = sources[:, None] + step_m * _NEIGHBOURS
            step_m /= 2
            tolerance_s = _FINE_S + step_m * self._slowness[0] / 2
            scores, misfits = self._fit(trials.reshape(-1, 3), places, times_s, tolerance_s)
            sources = trials[np.arange(_REFINED), scores.reshape(_REFINED, -1).argmax(axis=1)]
        best = misfits[scores.argmax()]
        # Real rock is not uniform, so the allowance grows with the travel time.
        allowed_s = 2 * _FINE_S + 0.1 * (times_s - times_s.min())
        fits = best.min(axis=0) <= allowed_s
        names: tuple[Phase, Phase] = ("P", "S")
        if fits.sum() < _FEWEST:
            return [None] * len(rows)
        return [names[k] if fit else None for k, fit in zip(best.argmin(axis=0), fits, strict=True)]

    def _fit(
        self, sources: Floats, places: Floats, times_s: Floats, tolerance_s: float
    ) -> tuple[Floats, Floats]:
        """Each source's score, and its misfits in seconds, shaped (sources, phases, onsets)."""
        distances_m = np.linalg.norm(sources[:, None] - places, axis=2)
        origins_s = (times_s - distances_m[:, None] * self._slowness[:, None]).astype(np.float32)
        # The origin time is tried at what each phase's onsets mostly imply.
        tried_s = np.sort(origins_s, axis=2)[:, :, [len(places) * n // 6 for n in (1, 3, 5)]]
        misfits = np.abs(origins_s[:, None] - tried_s.reshape(len(sources), -1, 1, 1))
        support = np.maximum(1 - (misfits / np.float32(tolerance_s)) ** 2, 0)
        scores = np.maximum(support[:, :, 0], _S_COUNTS * support[:, :, 1]).sum(axis=2)
        return scores.max(axis=1), misfits[np.arange(len(sources)), scores.argmax(axis=1)]
