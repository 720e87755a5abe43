"""Events found best first, so that a stray pick never takes a part of a real one.

Each round takes the most promising anchor of every stretch of time. Those are far enough apart
to be grown together.
"""

import itertools
from collections import Counter
from collections.abc import Sequence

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
_MOST_OF_THE_PICKS = 0.72
_TIE_BREAK = 0.01
_RIVALS = 6
_SLOTS_AT_ONCE = 100_000
_TURNS_ALONE = 20
"""Where leaders keep falling back, many are seeded in each turn."""
_PATIENCE = 5000
"""Failed anchors in a row, times stations, after which a stretch of time is given up."""


class Search:
    def __init__(self, network: Network, pool: Pool, finder: SeedFinder, wakes: Wakes) -> None:
        self._network, self._pool, self._finder, self._wakes = network, pool, finder, wakes
        self._bins = (pool.times_s // network.longest_s).astype(np.int64)
        self._ceiling = finder.most_picks(pool)
        """The most that each anchor can still promise, in picks."""
        self._seeds: dict[int, Seed | None] = {}
        self._found: list[Candidate] = []
        self._failures = Counter[int]()

    def run(self) -> list[Candidate]:
        most = max(_SLOTS_AT_ONCE // len(self._network.stations), 1)
        while anchors := self._leaders():
            for first in range(0, len(anchors), most):
                self._try(anchors[first : first + most])
        return self._found

    def _leaders(self) -> list[int]:
        """Anchors whose seeds are as good as any near them can be."""
        network, pool = self._network, self._pool
        usable = pool.free & pool.evident & ~pool.echo
        live = np.flatnonzero(usable & (self._ceiling > 0))
        times_s = pool.times_s[live]
        reach_s = 1.1 * network.site.crossing_s + 10 * network.pick_error_s
        promise = pool.count_between(usable, times_s, times_s + reach_s).astype(float)
        # A few picks make an event only if they come quickly, from the stations nearest to it.
        burst = pool.count_between(usable, times_s, times_s + min(self._finder.burst_s, reach_s))
        promise *= (burst >= network.min_stations) | (promise >= network.min_stations + 4)
        # A window may hold several events, but one of them has no more picks than it has slots.
        slots = np.count_nonzero(self._finder.active) * (1 + pool.labelled_s.any())
        promise = np.minimum(promise, max(_MOST_OF_THE_PICKS * slots, 2 * network.min_stations))
        promise += _TIE_BREAK * burst * pool.after_quiet[live]
        for turn in itertools.count():
            promise = np.minimum(promise, self._ceiling[live])
            enough = promise >= network.min_stations
            live, promise = live[enough], promise[enough]
            leaders = live[_local_bests(self._bins[live], promise)].tolist()
            unseen = [anchor for anchor in leaders if anchor not in self._seeds]
            if not unseen:
                break
            if turn > _TURNS_ALONE:
                unseen += live[np.argsort(-promise)[:turn]].tolist()
            for anchor in unseen:
                self._seed(anchor)
        return list(leaders)

    def _try(self, anchors: list[int]) -> None:
        network, pool = self._network, self._pool
        grower = Grower(network, pool, self._finder.active, relabel=False)
        best: dict[int, Candidate] = {}
        own = [(anchor, self._seeds[anchor]) for anchor in anchors]
        _compete(best, grower, own, network.velocity_error, also_exact=False)

        # A doubtful fit may be a blend of two events or two waves, or begin with a stray pick.
        doubtful = self._doubtful(anchors, best)
        rich = [a for a in doubtful if a in best or self._ceiling[a] > 2 * network.min_stations]
        rivals = self._try_rivals(rich, grower, best)
        self._try_other_phases(self._doubtful(doubtful, best), rivals, best)
        self._give_up([anchor for anchor in anchors if anchor not in best], list(best))
        self._accept(list(best.values()))

    def _try_rivals(
        self, anchors: list[int], grower: Grower, best: dict[int, Candidate]
    ) -> dict[int, list[int]]:
        """Let nearby picks be the first arrival. Returns the earliest of them, for each anchor."""
        tried: dict[int, list[int]] = {anchor: [] for anchor in anchors}
        # What the first few leave unclear may lie among the picks of several events.
        for most in (_RIVALS, 2 * _RIVALS):
            entries = []
            for anchor in anchors:
                rivals = self._rivals(anchor, most)
                fresh = sorted(set(rivals) - _spent(best.get(anchor)) - set(tried[anchor]))
                entries += [(anchor, self._seed(rival)) for rival in fresh]
                tried[anchor] = rivals
            _compete(best, grower, entries, self._network.velocity_error)
            anchors = [a for a in anchors if a not in best or not _is_sound(best[a])]
        return {anchor: rivals[: len(rivals) // 2] for anchor, rivals in tried.items()}

    def _give_up(self, failed: list[int], succeeded: list[int]) -> None:
        """The best come first, so a long run of failures leaves little to find."""
        self._ceiling[failed] = 0
        for number in self._bins[succeeded].tolist():
            del self._failures[number]
        for number in self._bins[failed].tolist():
            self._failures[number] += int(self._finder.active.sum())
            if self._failures[number] > _PATIENCE:
                self._ceiling[slice(*self._bins.searchsorted((number, number + 1)))] = 0

    def _try_other_phases(
        self, anchors: list[int], rivals: dict[int, list[int]], best: dict[int, Candidate]
    ) -> None:
        network, pool, finder = self._network, self._pool, self._finder
        entries = [(a, finder.find(pool, a, Reading.ANCHOR_IS_S)) for a in anchors]
        entries += [
            (anchor, finder.find(pool, first, Reading.ANCHOR_IS_P))
            for anchor in anchors
            for first in {anchor, *rivals.get(anchor, [])} - _spent(best.get(anchor))
        ]
        mixed: dict[int, Candidate] = {}
        if entries := [entry for entry in entries if entry[1]]:
            grower = Grower(network, pool, finder.active, relabel=True)
            _compete(mixed, grower, entries, network.velocity_error)
        best |= {
            a: other for a, other in mixed.items() if a not in best or _overturns(other, best[a])
        }

    def _rivals(self, anchor: int, most: int) -> list[int]:
        """The anchor, and the first picks near it."""
        pool, anchor_s = self._pool, self._pool.times_s[anchor]
        reach_s = self._network.site.crossing_s / 2
        near = pool.free_between(anchor_s - reach_s * 0.75, anchor_s + reach_s)
        near = near[
            pool.evident[near] & self._finder.neighbours[pool.rows[anchor], pool.rows[near]]
        ]
        return sorted({anchor, *near[:most].tolist()})

    def _seed(self, anchor: int) -> Seed | None:
        if anchor not in self._seeds:
            seed = self._seeds[anchor] = self._finder.find(self._pool, anchor, Reading.AS_LABELLED)
            # One that fails as labelled gets a last turn, in which the labels may be wrong.
            promise = seed.score / LEAST_FIT if seed else self._network.min_stations
            self._ceiling[anchor] = min(self._ceiling[anchor], promise)
        return self._seeds[anchor]

    def _doubtful(self, anchors: list[int], best: dict[int, Candidate]) -> list[int]:
        """All but those with a tight fit that explains most of the picks around it."""
        network, pool = self._network, self._pool
        tight = {a: best[a] for a in anchors if a in best and _is_tight(best[a])}
        counts = np.array([len(candidate.indices) for candidate in tight.values()])
        starts_s = np.array([candidate.source[3] for candidate in tight.values()])
        ends_s = np.array([pool.times_s[candidate.indices].max() for candidate in tight.values()])
        around = pool.count_between(pool.free, starts_s - (ends_s - starts_s) / 4, ends_s)
        sure = counts >= np.maximum(network.min_stations + 3, _MOST_OF_THE_PICKS * around)
        settled = {anchor for anchor, is_sure in zip(tight, sure, strict=True) if is_sure}
        return [anchor for anchor in anchors if anchor not in settled]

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
        taken = np.concatenate([candidate.indices for candidate in accepted])
        pool.mark_repeats(pool.rows[taken], pool.times_s[taken])
        self._wakes.add(np.arange(first, len(self._found)), sources, counts)
        # Seeds that counted on those picks are sought again when their turn comes.
        known, origins_s = np.fromiter(self._seeds, np.int64), np.sort(sources[:, 3])
        times_s, span_s = pool.times_s[known], self._network.site.crossing_s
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


def _is_tight(candidate: Candidate) -> bool:
    """S is allowed so much error that the P of a source in another's coda can pass for it."""
    return candidate.misfit <= _TIGHT_FIT and not candidate.s_wave.all()


def _is_sound(candidate: Candidate) -> bool:
    return candidate.is_clear and _is_tight(candidate)


def _spent(candidate: Candidate | None) -> set[int]:
    """A sound event's own picks, taken as first arrivals, would only find it again."""
    return set(candidate.indices.tolist()) if candidate and _is_sound(candidate) else set()


def _overturns(other: Candidate, best: Candidate) -> bool:
    """A reading that keeps the same P picks adds nothing, and a wrong vs could only mislead it."""
    p_picks = set(best.indices[~best.s_wave].tolist())
    disputed = len(p_picks.intersection(other.indices[other.s_wave].tolist()))
    kept = np.count_nonzero(~other.s_wave)
    return other.log_odds > best.log_odds and bool(
        disputed >= len(p_picks) / 4 or kept + disputed >= len(p_picks) + (not disputed)
    )


def _compete(
    best: dict[int, Candidate],
    grower: Grower,
    entries: Sequence[tuple[int, Seed | None]],
    velocity_error: float,
    also_exact: bool = True,
) -> None:
    """Grow the seeds entered for each anchor, and keep its likeliest believable candidate.

    Where the velocities are in fact right, a second try that assumes so tells events apart better.
    """
    sown = [(anchor, seed) for anchor, seed in entries if seed]
    if not sown:
        return
    grown = grower.grow([seed for _, seed in sown], velocity_error)
    for (anchor, _), candidate in zip(sown, grown, strict=True):
        if candidate.log_odds > (best[anchor].log_odds if anchor in best else _LOG_ODDS_NEEDED):
            best[anchor] = candidate
    if also_exact and velocity_error:
        hopeful = {
            (entry[0], candidate.indices.tobytes()): entry
            for entry, candidate in zip(sown, grown, strict=True)
            if candidate.log_odds > -_LOG_ODDS_NEEDED
        }
        _compete(best, grower, list(hopeful.values()), 0.0)
