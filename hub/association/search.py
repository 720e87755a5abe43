"""Events found best first, so that a stray pick never takes a part of a real one.

Each round takes the most promising anchor of every stretch of time. Those are far enough apart
to be grown together.
"""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Ints
from ..location.network import Network
from .candidates import Candidate, Grower
from .pool import Pool
from .seeds import LEAST_FIT, Reading, Seed, SeedFinder
from .wake import Wakes

_LOG_ODDS_NEEDED = 8.0
"""Well above even odds, since real noise comes in bursts and the model's does not."""
_TIGHT_FIT = 1.25
"""The median residual, in pick errors, under which no other reading could do better."""
_RIVALS = 8
_SLOTS_AT_ONCE = 100_000


class Search:
    def __init__(self, network: Network, pool: Pool, finder: SeedFinder, wakes: Wakes) -> None:
        self._network, self._pool, self._finder, self._wakes = network, pool, finder, wakes
        self._bins = (pool.times_s // network.longest_s).astype(np.int64)
        self._ceiling = np.full(len(pool.picks), np.inf)
        """The most that each anchor can still promise, in picks."""
        self._seeds: dict[int, Seed | None] = {}
        self._found: list[Candidate] = []

    def run(self) -> list[Candidate]:
        most = max(_SLOTS_AT_ONCE // len(self._network.stations), 1)
        while anchors := self._leaders():
            for first in range(0, len(anchors), most):
                self._try(anchors[first : first + most])
        return self._found

    def _leaders(self) -> list[int]:
        """Anchors whose seeds are as good as any near them can be."""
        network, pool = self._network, self._pool
        usable = pool.free & pool.evident & ~pool.like_s
        live = np.flatnonzero(usable & (self._ceiling > 0))
        times_s = pool.times_s[live]
        reach_s = 1.1 * network.site.crossing_s + 10 * network.pick_error_s
        promise = pool.count_between(usable, times_s, times_s + reach_s).astype(float)
        while True:
            promise = np.minimum(promise, self._ceiling[live])
            enough = promise >= network.min_stations
            live, promise = live[enough], promise[enough]
            leaders = live[_local_bests(self._bins[live], promise)].tolist()
            unseen = [anchor for anchor in leaders if anchor not in self._seeds]
            if not unseen:
                return list(leaders)
            for anchor in unseen:
                self._seed(anchor)

    def _try(self, anchors: list[int]) -> None:
        network, pool, finder = self._network, self._pool, self._finder
        as_labelled = Grower(network, pool, finder.active, relabel=False)
        own = [(anchor, self._seeds[anchor]) for anchor in anchors]
        best: dict[int, Candidate] = {}
        _compete(best, as_labelled, own, network.velocity_error)
        doubtful = [
            anchor for anchor in anchors if not self._beyond_doubt(anchor, best.get(anchor))
        ]

        # A loose fit may be a blend of two events, or begin with a stray pick.
        loose = [a for a in doubtful if a in best or self._ceiling[a] > 2 * network.min_stations]
        rivals = [(anchor, seed) for anchor in loose for seed in self._rival_seeds(anchor)]
        _compete(best, as_labelled, rivals, network.velocity_error)
        _compete(best, as_labelled, rivals + [(a, self._seeds[a]) for a in loose], 0.0)
        doubtful = [
            anchor for anchor in doubtful if not self._beyond_doubt(anchor, best.get(anchor))
        ]

        readings = (Reading.LATER_MAY_BE_S, Reading.ANCHOR_IS_S)
        if mixed := [(a, finder.find(pool, a, reading)) for a in doubtful for reading in readings]:
            grower = Grower(network, pool, finder.active, relabel=True)
            _compete(best, grower, mixed, network.velocity_error, _overturns)
        self._ceiling[[anchor for anchor in anchors if anchor not in best]] = 0
        self._accept(list(best.values()))

    def _rival_seeds(self, anchor: int) -> list[Seed | None]:
        pool, anchor_s = self._pool, self._pool.times_s[anchor]
        reach_s = self._network.site.crossing_s / 2
        near = pool.free_between(anchor_s - reach_s / 2, anchor_s + reach_s)
        others = near[pool.evident[near] & (near != anchor)][:_RIVALS].tolist()
        return [self._seed(other) for other in others]

    def _seed(self, anchor: int) -> Seed | None:
        if anchor not in self._seeds:
            seed = self._seeds[anchor] = self._finder.find(self._pool, anchor, Reading.AS_LABELLED)
            # One that fails as labelled gets a last turn, in which the labels may be wrong.
            promise = seed.score / LEAST_FIT if seed else self._network.min_stations
            self._ceiling[anchor] = min(self._ceiling[anchor], promise)
        return self._seeds[anchor]

    def _beyond_doubt(self, anchor: int, candidate: Candidate | None) -> bool:
        """Well fitted, and not the possible S wave of as many picks just before it."""
        if candidate is None or candidate.misfit > _TIGHT_FIT:
            return False
        network, anchor_s = self._network, self._pool.times_s[anchor]
        before = self._pool.free_between(anchor_s - network.longest_s / 3, anchor_s)
        return len(candidate.indices) >= max(network.min_stations + 3, 2 * len(before))

    def _accept(self, candidates: list[Candidate]) -> None:
        pool, first = self._pool, len(self._found)
        for candidate in sorted(candidates, key=lambda candidate: -candidate.log_odds):
            if pool.free[candidate.indices].all():
                pool.free[candidate.indices] = False
                self._found.append(candidate)
        if not (accepted := self._found[first:]):
            return
        sources = np.array([candidate.source for candidate in accepted])
        counts = np.array([len(candidate.indices) for candidate in accepted])
        self._wakes.add(np.arange(first, len(self._found)), sources, counts)
        # Seeds that counted on those picks are sought again when their turn comes.
        known, origins_s = np.fromiter(self._seeds, np.int64), np.sort(sources[:, 3])
        times_s, span_s = pool.times_s[known], self._network.longest_s
        touched = origins_s.searchsorted(times_s - span_s) < origins_s.searchsorted(
            times_s + span_s
        )
        for anchor in known[touched | (self._ceiling[known] == 0)].tolist():
            del self._seeds[anchor]


def _local_bests(bins: Ints, promise: Floats) -> Ints:
    """The places of the best in each bin, where neither neighbouring bin holds a better."""
    if not bins.size:
        return bins
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    tops = np.repeat(np.maximum.reduceat(promise, starts), np.diff(starts, append=len(bins)))
    bests = np.flatnonzero(promise == tops)
    bests = bests[np.diff(bins[bests], prepend=-1) > 0]
    adjacent = np.diff(bins[bests]) == 1
    later_wins = np.diff(promise[bests]) > 0
    beaten = np.append(adjacent & later_wins, False) | np.append(False, adjacent & ~later_wins)
    leaders: Ints = bests[~beaten]
    return leaders


def _overturns(other: Candidate, best: Candidate) -> bool:
    """A reading that keeps the same P picks adds nothing, and a wrong vs could only mislead it."""
    p_picks = set(best.indices[~best.s_wave].tolist())
    disputed = len(p_picks.intersection(other.indices[other.s_wave].tolist())) >= len(p_picks) / 4
    gained = np.count_nonzero(~other.s_wave) > len(p_picks)
    return bool(_likelier(other, best) and (disputed or gained))


def _likelier(other: Candidate, best: Candidate) -> bool:
    return other.log_odds > best.log_odds


def _compete(
    best: dict[int, Candidate],
    grower: Grower,
    entries: list[tuple[int, Seed | None]],
    velocity_error: float,
    beats: Callable[[Candidate, Candidate], bool] = _likelier,
) -> None:
    """Grow the seeds entered for each anchor, and keep its best believable candidate."""
    sown = [(anchor, seed) for anchor, seed in entries if seed]
    grown = grower.grow([seed for _, seed in sown], velocity_error) if sown else []
    for (anchor, _), candidate in zip(sown, grown, strict=True):
        if candidate.log_odds >= _LOG_ODDS_NEEDED and (
            anchor not in best or beats(candidate, best[anchor])
        ):
            best[anchor] = candidate
