"""Unsorted picks in, located events out. Each pick is used once, and a source gives one event."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.events import Origin
from ...core.picks import Phase, Pick
from ..location.locator import Members, Unlocated, locate
from ..location.network import Network
from .candidates import Candidate
from .pool import Pool
from .search import Search
from .seeds import SeedFinder
from .spikes import find_spikes
from .wake import NOBODY, Wakes


@dataclass
class Association:
    origins: list[Origin] = field(default_factory=list)
    unlocated: list[Unlocated] = field(default_factory=list)
    """Groups of picks that agree but can't be placed."""
    spikes: list[list[Pick]] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """How many picks could not take part, by reason."""


class Associator:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._finder: SeedFinder | None = None

    def associate(
        self,
        picks: Sequence[Pick],
        listening: Collection[str] = (),
        earlier: Sequence[Origin] = (),
    ) -> Association:
        """`listening` names stations whose silence means something, beside those with picks.

        `earlier` events are settled; they matter only because their coda may be among the picks.
        """
        network, result = self._network, Association()
        usable = []
        for pick in {(p.time_ns, p.station, p.phase): p for p in picks}.values():
            if reason := network.why_unusable(pick):
                result.left_out[reason] += 1
            else:
                usable.append(pick)
        if len(usable) < network.min_stations:
            return result

        pool = Pool(network, usable)
        active = np.array([station.code in listening for station in network.stations])
        active[pool.rows] = True
        if self._finder is None or not np.array_equal(active, self._finder.active):
            self._finder = SeedFinder(network, active)
        result.spikes = [[pool.picks[i] for i in group] for group in find_spikes(network, pool)]
        wakes = Wakes(network, pool)
        if earlier:
            sources = [(o.x, o.y, o.z, (o.time_ns - pool.reference_ns) * 1e-9) for o in earlier]
            counts = [max(origin.picks_used, 1) for origin in earlier]
            wakes.add(np.full(len(earlier), NOBODY), np.array(sources), np.array(counts))

        found = Search(network, pool, self._finder, wakes).run()
        starts = np.array([candidate.source[:3] for candidate in found])
        for outcome in locate(network, _members(pool, wakes, found), starts):
            if isinstance(outcome, Origin):
                result.origins.append(outcome)
            else:
                result.unlocated.append(outcome)
        result.origins.sort(key=lambda origin: origin.time_ns)
        return result


def _members(pool: Pool, wakes: Wakes, found: list[Candidate]) -> list[Members]:
    """Each event's own picks, and those in its wake that no other event took."""
    phases: list[dict[int, Phase | None]] = [
        {i: "S" if s else "P" for i, s in zip(c.indices.tolist(), c.s_wave.tolist(), strict=True)}
        for c in found
    ]
    for index in np.flatnonzero(pool.free & (wakes.owner != NOBODY)).tolist():
        members = phases[wakes.owner[index]]
        first_s = pool.like_s[index] and not any(
            phase == "S" and pool.rows[other] == pool.rows[index]
            for other, phase in members.items()
        )
        members[index] = "S" if first_s else None
    return [[(pool.picks[i], members[i]) for i in sorted(members)] for members in phases]
