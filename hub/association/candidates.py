"""From seeds to the picks that truly fit them, many seeds at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..location.fitting import Observed, descend, evaluate, masked_median
from ..location.network import Network
from .odds import log_odds
from .pool import Pool
from .seeds import LARGE_NETWORK, NEIGHBOURS, Seed

GATE_SIGMAS = 3.0
_CLEAR_LOG_ODDS = 25.0
"""Among the P and S picks of overlapping events, a false source seldom gets better odds."""
_SLACKS = (1, 0.2)
_SLACKS_IF_LARGE = (1, 0.5, 0.2)
_LEAST_HEARD = 0.2
"""In a large network, an event ends where a smaller share of the stations picks it."""
_LOOSE_FIT, _EVEN_SPREAD = 3.0, 0.85
_STEPS = 4
_RELABELLING_COST = 6.0
"""In log odds. Free to call any pick S, a search finds far more coincidences."""


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    indices: Ints
    s_wave: Mask
    source: Floats
    log_odds: float
    """For an event against a coincidence of unrelated picks."""
    misfit: float
    """The median residual, in pick errors."""

    @property
    def is_clear(self) -> bool:
        return self.log_odds >= _CLEAR_LOG_ODDS


class Grower:
    """For the picks that are free when it is made. With `relabel`, any pick may be either wave."""

    def __init__(self, network: Network, pool: Pool, active: Mask, relabel: bool) -> None:
        self._network, self._pool, self._relabel = network, pool, relabel
        self._stations = np.flatnonzero(active)
        self._geophones = network.fibre_of[self._stations] == 0
        self._large = self._geophones.sum() > LARGE_NETWORK
        self._lookups = [pool.lookup(pool.free if relabel else pool.free & ~pool.sure_s)]
        if (as_s := pool.free if relabel else pool.free & pool.labelled_s).any():
            self._lookups.append(pool.lookup(as_s))

    def grow(self, seeds: Sequence[Seed], velocity_error: float) -> list[Candidate]:
        """Gather the picks near each seed's predictions, move its source to fit them, repeat."""
        network = self._network
        sources = np.array([seed.source for seed in seeds])
        slack_s = np.array([seed.slack_s for seed in seeds])[:, None]
        for share in _SLACKS_IF_LARGE if self._large else _SLACKS:
            _, observed, variances = self._gather(sources, share * slack_s, velocity_error)
            sources = descend(network, observed, sources, variances, _STEPS, robust=True)

        indices, observed, variances = self._gather(sources, 0 * slack_s, velocity_error)
        fit = evaluate(network, observed, sources)
        odds = log_odds(network, self._pool, indices, observed, fit, variances)
        odds -= _RELABELLING_COST * self._relabel * (observed.present & observed.s_wave).any(axis=1)
        misfits = masked_median(np.abs(fit.residuals_s) / observed.errors_s, observed.present)
        if self._large:
            doubted = (misfits > _LOOSE_FIT) & self._is_patchy(observed.present, fit.travel_s)
            odds[doubted] = odds[doubted].clip(max=_CLEAR_LOG_ODDS - 1)
            # In a burst, picks that merely fall inside wide gates fill them evenly.
            spreads = masked_median(np.abs(fit.residuals_s) / np.sqrt(variances), observed.present)
            odds[(misfits > 2 * _LOOSE_FIT) & (spreads > _EVEN_SPREAD)] = -np.inf
        return [
            Candidate(
                indices[n, kept], observed.s_wave[n, kept], sources[n], float(odds[n]), misfits[n]
            )
            for n, kept in enumerate(observed.present)
        ]

    def _gather(
        self, sources: Floats, slack_s: Floats, velocity_error: float
    ) -> tuple[Ints, Observed, Floats]:
        """One slot for P at each active station, then one for S if any pick could be S."""
        pool, stations, phases = self._pool, self._stations, len(self._lookups)
        rows = np.tile(stations, (len(sources), phases))
        s_wave = np.broadcast_to(np.arange(rows.shape[1]) >= len(stations), rows.shape)
        travel_s = self._network.travel.rays(sources[:, :3], rows, s_wave)[0]
        expected_s = sources[:, 3:] + travel_s
        matches = [
            lookup.nearest(stations, part)
            for lookup, part in zip(self._lookups, np.hsplit(expected_s, phases), strict=True)
        ]
        indices = np.hstack([match[0] for match in matches])
        found = np.hstack([match[1] for match in matches])

        observed = Observed(rows, s_wave, pool.times_s[indices], pool.errors_s[indices], found)
        variances = observed.variances(travel_s, velocity_error) + slack_s**2
        squares = (observed.times_s - expected_s) ** 2 / variances
        inside = found & (squares < GATE_SIGMAS**2)
        if phases == 2:
            # Near the source one pick can fit both waves, and it goes to the likelier.
            as_p = np.less_equal(*np.hsplit(squares + np.log(variances), 2))
            both = np.equal(*np.hsplit(indices, 2)) & np.logical_and(*np.hsplit(inside, 2))
            inside &= ~np.hstack((both & ~as_p, both & as_p))
        if self._large:
            inside &= self._within_earshot(inside, travel_s)
        return indices, observed.only(inside), variances

    def _is_patchy(self, present: Mask, travel_s: Floats) -> Mask:
        """A far source can be fitted loosely to the clumps of picks of several local events."""
        heard = present.reshape(len(present), -1, len(self._stations)) & self._geophones
        p_s = travel_s[:, None, : len(self._stations)]
        reached = self._geophones & (p_s <= (p_s * heard).max(axis=2, keepdims=True))
        full = heard.sum(axis=2) >= np.maximum(2 * _LEAST_HEARD * reached.sum(axis=2), 1)
        patchy: Mask = ~full.any(axis=1)
        return patchy

    def _within_earshot(self, inside: Mask, travel_s: Floats) -> Mask:
        """For each wave. Beyond, its wide gates would only catch the picks of other events."""
        by_phase = (len(inside), -1, len(self._stations))
        outward = travel_s[:, None, : by_phase[2]].argsort(axis=2)
        votes = (inside.reshape(by_phase) - _LEAST_HEARD) * self._geophones
        last = np.take_along_axis(votes, outward, axis=2).cumsum(axis=2).argmax(axis=2)
        near: Mask = outward.argsort(axis=2) <= np.maximum(last, NEIGHBOURS)[..., None]
        return near.reshape(inside.shape)
