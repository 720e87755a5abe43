"""The hub's catalog against the truth."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.times import NS_PER_S
from .hub_client import Reported
from .truth import Known, Truth


@dataclass(frozen=True, slots=True)
class Score:
    found: Sequence[tuple[Known, Reported]]
    """True events in the catalog, visible or not."""
    missed: Sequence[Known]
    """Visible events that are not."""
    faint: Sequence[Known]
    """The other true events."""
    false: Sequence[Reported]
    duplicates: Sequence[Reported]

    @property
    def true(self) -> list[Known]:
        return [*(known for known, _ in self.found), *self.missed, *self.faint]

    @property
    def errors_m(self) -> list[float]:
        return [math.dist(known.position, event.position) for known, event in self.found]

    @property
    def energy_ratios(self) -> list[float]:
        """Reported over true, where both are known."""
        return [e.energy_j / k.energy_j for k, e in self.found if e.energy_j and k.energy_j]


def score(truth: Truth, catalog: Sequence[Reported], ran_until_s: float = math.inf) -> Score:
    """Each true event is paired with at most one of the catalog.

    The mine runs on while the hub catches up. What is dated in that time is not judged.
    """
    times_s = [(event.time_ns - truth.start_ns) / NS_PER_S for event in catalog]
    candidates = _candidates(truth, catalog, times_s)
    pairs: dict[int, Reported] = {}
    paired: set[int] = set()
    for _, number, row in sorted(candidates):
        if number not in pairs and row not in paired:
            pairs[number] = catalog[row]
            paired.add(row)

    extra = [
        row
        for row, time_s in enumerate(times_s)
        if row not in paired and not truth.end_s <= time_s <= ran_until_s
        if all(abs(time_s - shot_s) > truth.match_s for shot_s in truth.shots_s)
    ]
    near = {row for *_, row in candidates}
    scored = {n: known for n, known in enumerate(truth.events) if known.time_s < truth.end_s}
    unfound = [known for number, known in scored.items() if number not in pairs]
    return Score(
        found=[(known, pairs[number]) for number, known in scored.items() if number in pairs],
        missed=[known for known in unfound if known.is_visible],
        faint=[known for known in unfound if not known.is_visible],
        false=[catalog[row] for row in extra if row not in near],
        duplicates=[catalog[row] for row in extra if row in near],
    )


def _candidates(
    truth: Truth, catalog: Sequence[Reported], times_s: Sequence[float]
) -> list[tuple[float, int, int]]:
    """(misfit, index of true event, index of reported event) for all that could be the same."""
    true_s = [known.time_s for known in truth.events]
    candidates = []
    for row, (event, time_s) in enumerate(zip(catalog, times_s, strict=True)):
        first = bisect_left(true_s, time_s - truth.match_s)
        for number in range(first, bisect_right(true_s, time_s + truth.match_s)):
            distance_m = math.dist(truth.events[number].position, event.position)
            if distance_m <= truth.match_m:
                misfit = abs(time_s - true_s[number]) / truth.match_s + distance_m / truth.match_m
                candidates.append((misfit, number, row))
    return candidates
