"""The hub's catalog against the truth."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.times import NS_PER_S
from .hub_client import Reported
from .mine import Mine
from .quakes import Quake

MATCH_S = 0.25
MATCH_M = 300.0
VISIBLE_STATIONS = 6
VISIBLE_SNR = 4.0


@dataclass(frozen=True, slots=True)
class Score:
    true: int
    visible: int
    """True events whose P stands clear of the noise at six stations."""
    found: int
    """True events in the catalog, visible or not."""
    missed: int
    """Visible events that are not."""
    false: int
    duplicates: int
    errors_m: tuple[float, ...]
    energy_ratios: tuple[float, ...]
    """Reported over true, for the found events that have a size."""
    latencies_s: tuple[float, ...]

    def __str__(self) -> str:
        rows = {
            "true events": self.true,
            f"visible at {VISIBLE_STATIONS} stations": self.visible,
            "found": self.found,
            "missed": self.missed,
            "false": self.false,
            "duplicates": self.duplicates,
            "location error": _spread(self.errors_m, "median {1:.1f} m, 90% within {2:.1f} m"),
            "sized": len(self.energy_ratios),
            "energy over true": _spread(
                self.energy_ratios, "median {1:.2f}, 80% from {0:.2f} to {2:.2f}"
            ),
            "latency from origin": _spread(
                self.latencies_s, "median {1:.2f} s, 90% within {2:.2f} s"
            ),
        }
        return "\n".join(f"{name:<23}{value}" for name, value in rows.items())


def _spread(values: Sequence[float], form: str) -> str:
    return form.format(*np.percentile(values, [10, 50, 90])) if values else "unknown"


def is_visible(mine: Mine, quake: Quake) -> bool:
    clear = sum(mine.p_snr(quake, code) >= VISIBLE_SNR for code in mine.geophones)
    return clear >= VISIBLE_STATIONS


def score(
    mine: Mine,
    catalog: Sequence[Reported],
    end_s: float,
    latency_s: Callable[[Quake, Reported], float | None] = lambda *_: None,
) -> Score:
    """Score the events before `end_s`. Each true one is paired with at most one of the catalog."""
    # An event just after the end may be reported just before it, and is not false.
    quakes = mine.quakes(0, end_s + MATCH_S)
    candidates = _candidates(mine, quakes, catalog)
    pairs: dict[int, Reported] = {}
    paired: set[int] = set()
    for _, truth, row in sorted(candidates):
        if truth not in pairs and row not in paired:
            pairs[truth] = catalog[row]
            paired.add(row)

    end_ns = mine.time_ns(end_s)
    shots_ns = [mine.time_ns(shot.time_s) for shot in mine.shots(0, end_s + MATCH_S)]
    extra = {
        row
        for row, event in enumerate(catalog)
        if row not in paired and event.time_ns < end_ns
        if all(abs(event.time_ns - shot_ns) > MATCH_S * NS_PER_S for shot_ns in shots_ns)
    }
    duplicates = extra & {row for *_, row in candidates}
    scored = [quake for quake in quakes if quake.time_s < end_s]
    visible = {truth for truth, quake in enumerate(scored) if is_visible(mine, quake)}
    found = [(quake, pairs[truth]) for truth, quake in enumerate(scored) if truth in pairs]
    return Score(
        true=len(scored),
        visible=len(visible),
        found=len(found),
        missed=len(visible - pairs.keys()),
        false=len(extra - duplicates),
        duplicates=len(duplicates),
        errors_m=tuple(math.dist(quake.position, event.position) for quake, event in found),
        energy_ratios=tuple(e.energy_j / q.energy_j for q, e in found if e.energy_j is not None),
        latencies_s=tuple(s for pair in found if (s := latency_s(*pair)) is not None),
    )


def _candidates(
    mine: Mine, quakes: Sequence[Quake], catalog: Sequence[Reported]
) -> list[tuple[float, int, int]]:
    """(misfit, index of true event, index of reported event) for all that could be the same."""
    times_s = [quake.time_s for quake in quakes]
    candidates = []
    for row, event in enumerate(catalog):
        time_s = (event.time_ns - mine.start_ns) / NS_PER_S
        near = range(
            bisect_left(times_s, time_s - MATCH_S), bisect_right(times_s, time_s + MATCH_S)
        )
        for truth in near:
            distance_m = math.dist(quakes[truth].position, event.position)
            if distance_m <= MATCH_M:
                misfit = abs(time_s - times_s[truth]) / MATCH_S + distance_m / MATCH_M
                candidates.append((misfit, truth, row))
    return candidates
