"""Unsorted picks in, located events out. Each pick is used once, and a source gives one event."""

import gc
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from ...core.events import Arrival, Origin
from ...core.picks import Phase, Pick
from ...core.times import to_ns
from ..location.locator import Members, Unlocated, locate
from ..location.network import Network
from ..location.quality import as_entangled
from .candidates import Candidate
from .clocks import on_common_clock
from .pool import Pool
from .search import Search
from .seeds import SeedFinder
from .spikes import find_spikes
from .wake import NOBODY, Wakes

_POOR_CLOCK, _BADLY_TIMED = TIMING_NOTES = ("its time is by a clock", "badly timed picks")
"""How the notes begin that hold wherever the event is located."""
_SHARE_IN_CODA = 0.25
_TIME = attrgetter("time_ns")
_IDENTITY = attrgetter("time_ns", "station", "phase")


@dataclass
class Association:
    origins: list[Origin] = field(default_factory=list)
    unlocated: list[Unlocated] = field(default_factory=list)
    """Groups of picks that agree but can't be placed."""
    spikes: list[list[Pick]] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """How many picks could not take part, by reason."""


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Association makes many small objects and no cycles, so seeking them only costs time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class Associator:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._finders: dict[Network, SeedFinder] = {}

    @_without_collecting()
    def associate(
        self,
        picks: Sequence[Pick],
        listening: Collection[str] = (),
        earlier: Sequence[Origin] = (),
    ) -> Association:
        """`listening` names stations whose silence means something, beside those with picks.

        `earlier` events are settled; they matter only because their coda may be among the picks.
        """
        result = Association()
        distinct = dict(zip(map(_IDENTITY, picks), picks, strict=True))
        ordered = [distinct[identity] for identity in sorted(distinct)]
        borders = [bisect_left(ordered, ns, key=_TIME) for ns in self._network.site.changes_ns]
        for first, stop in pairwise([0, *borders, len(ordered)]):
            if first < stop and not self._network.site.at(ordered[first].time_ns).stations:
                result.left_out["no station is listed for their time"] += stop - first
            elif first < stop:
                network = self._network.at(ordered[first].time_ns)
                self._associate(network, ordered[first:stop], listening, earlier, result)
        result.origins.sort(key=_TIME)
        return result

    def _associate(
        self,
        network: Network,
        picks: list[Pick],
        listening: Collection[str],
        earlier: Sequence[Origin],
        result: Association,
    ) -> None:
        picks, clock_error_s = on_common_clock(network, picks)
        reasons = list(map(network.why_unusable, picks))
        result.left_out.update(filter(None, reasons))
        usable = [pick for pick, reason in zip(picks, reasons, strict=True) if not reason]
        if len(usable) < network.min_stations:
            return

        pool = Pool(network, usable)
        result.spikes += [[pool.picks[i] for i in group] for group in find_spikes(network, pool)]
        wakes = Wakes(network, pool)
        if earlier:
            _mark_earlier(network, pool, wakes, earlier)

        found = Search(network, pool, self._finder(network, pool, listening), wakes).run()
        starts = np.array([candidate.source[:3] for candidate in found])
        left_out = [pick for pick, reason in zip(picks, reasons, strict=True) if reason]
        outcomes = locate(network, _members(pool, wakes, found), starts)
        for outcome, entangled in zip(outcomes, _entangled(network, pool, found), strict=True):
            if isinstance(outcome, Origin):
                if entangled:
                    outcome = as_entangled(outcome)
                if clock_error_s:
                    note = f"{_POOR_CLOCK} that may be {clock_error_s:.2g} s off"
                    outcome = replace(outcome, notes=(*outcome.notes, note))
                result.origins.append(_with_left_out(network, outcome, left_out))
            else:
                result.unlocated.append(outcome)

    def _finder(self, network: Network, pool: Pool, listening: Collection[str]) -> SeedFinder:
        active = np.array([station.code in listening for station in network.stations])
        active[pool.rows] = True
        finder = self._finders.get(network)
        if finder is None or not np.array_equal(active, finder.active):
            finder = self._finders[network] = SeedFinder(network, active)
        return finder


def _mark_earlier(network: Network, pool: Pool, wakes: Wakes, earlier: Sequence[Origin]) -> None:
    sources = [(o.x, o.y, o.z, (o.time_ns - pool.reference_ns) * 1e-9) for o in earlier]
    counts = [max(origin.picks_used, 1) for origin in earlier]
    wakes.add(np.full(len(earlier), NOBODY), np.array(sources), np.array(counts))
    used = [
        arrival.pick
        for origin in earlier
        for arrival in origin.arrivals
        if arrival.used and arrival.pick.station in network.stations
    ]
    times_s = np.array([pick.time_ns - pool.reference_ns for pick in used]) * 1e-9
    pool.mark_repeats(network.rows_of(used), times_s)


def _entangled(network: Network, pool: Pool, found: list[Candidate]) -> list[bool]:
    """Whether each is a weak case, made in another event's coda or just ahead of one."""
    origins_s = sorted(candidate.source[3] for candidate in found)

    def overlaps(candidate: Candidate) -> bool:
        origin_s = candidate.source[3]
        soon = bisect_left(origins_s, origin_s + network.site.crossing_s)
        in_coda = np.mean(pool.coda_rate_hz[candidate.indices] > 0) > _SHARE_IN_CODA
        return bool(in_coda) or soon - bisect_left(origins_s, origin_s) > 1

    return [not candidate.is_clear and overlaps(candidate) for candidate in found]


def _members(pool: Pool, wakes: Wakes, found: list[Candidate]) -> list[Members]:
    """Each event's own picks, and those in its wake that no other event took."""
    phases: list[dict[int, Phase | None]] = [
        {i: "S" if s else "P" for i, s in zip(c.indices.tolist(), c.s_wave.tolist(), strict=True)}
        for c in found
    ]
    followers = np.flatnonzero(pool.free & (wakes.owner != NOBODY))
    for index, owner in zip(followers.tolist(), wakes.owner[followers].tolist(), strict=True):
        members = phases[owner]
        first_s = pool.like_s[index] and not any(
            phase == "S" and pool.rows[other] == pool.rows[index]
            for other, phase in members.items()
        )
        members[index] = "S" if first_s else None
    return [[(pool.picks[i], members[i]) for i in sorted(members)] for members in phases]


def _with_left_out(network: Network, origin: Origin, left_out: list[Pick]) -> Origin:
    """The event says which badly timed picks of its time it had to do without."""
    if not left_out:
        return origin
    span_ns = (origin.time_ns, origin.time_ns + to_ns(network.longest_s))
    first, stop = (bisect_left(left_out, time_ns, key=_TIME) for time_ns in span_ns)
    arrivals = tuple(
        Arrival(pick, None, None, used=False, note=f"left out: {network.why_unusable(pick)}")
        for pick in left_out[first:stop]
        if pick.station in network.stations
    )
    if not arrivals:
        return origin
    stations = ", ".join(sorted({arrival.pick.station for arrival in arrivals}))
    note = f"{_BADLY_TIMED} were left out at {stations}"
    return replace(origin, arrivals=origin.arrivals + arrivals, notes=(*origin.notes, note))
