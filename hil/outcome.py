"""All that a trial has measured, and whether it is within the scenario's limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .audit import Loss
from .faults.settings import Aftershocks, Fault
from .gaps import StationGaps
from .layout import Geophone
from .scenario import Scenario
from .score import Score
from .spans import length_s
from .truth import Known, Truth


@dataclass(frozen=True, slots=True)
class Latency:
    from_origin_s: float
    from_bytes_s: float | None
    """From the writing of the bytes that brought a clear P to the last station needed."""


@dataclass(frozen=True, slots=True)
class Notice:
    """The hub's first sign of a fault."""

    after_s: float
    text: str


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    geophones: Mapping[str, Geophone]
    truth: Truth
    score: Score
    latencies: Mapping[Known, Latency]
    losses: Mapping[str, Loss]
    """By node."""
    gaps: Mapping[str, StationGaps]
    damaged: Sequence[str]
    """The daemons whose databases fail their integrity check."""
    notices: Sequence[tuple[Fault, Notice | None]]
    longest_stall_s: float

    @cached_property
    def figures(self) -> dict[str, float | None]:
        """None is unknown. A limit has its figure's name."""
        score, latencies = self.score, self.latencies.values()
        counts = {
            "true": len(score.true),
            "visible": sum(known.is_visible for known in score.true),
            "found": len(score.found),
            "missed": len(score.missed),
            "false": len(score.false),
            "duplicates": len(score.duplicates),
        }
        from_bytes_s = [each.from_bytes_s for each in latencies if each.from_bytes_s is not None]
        return {
            "reported": len(score.found) + len(score.false) + len(score.duplicates),
            **(counts if self.truth.has_events else dict.fromkeys(counts)),
            "longest_stall_s": round(self.longest_stall_s, 2),
            **_spread("error_m", score.errors_m),
            **_spread("energy_ratio", score.energy_ratios),
            **_spread("latency_s", [each.from_origin_s for each in latencies]),
            **_spread("latency_from_bytes_s", from_bytes_s),
            **{
                f"{name}_records": sum(getattr(loss, name) for loss in self.losses.values())
                for name in ("committed", "lost", "repeated")
            },
            **{
                f"{name}_gap_s": round(
                    sum(length_s(getattr(g, name)) for g in self.gaps.values()), 2
                )
                for name in ("unsent", "recorded", "unrecorded", "unexplained")
            },
        }

    @property
    def limits(self) -> dict[str, float]:
        """No scenario may allow a committed record to be lost or repeated."""
        own = self.scenario.limits.model_dump(exclude_none=True)
        return {**own, "lost_records": 0, "repeated_records": 0}

    @property
    def broken_limits(self) -> list[str]:
        """In plain words. A figure that is unknown breaks its limit."""
        broken = [f"the database of {name} is damaged" for name in self.damaged]
        for name, limit in self.limits.items():
            if (figure := self.figures[name]) is None or figure > limit:
                shown = "unknown" if figure is None else f"{figure:g}"
                broken.append(f"{name} is {shown}, and the limit is {limit:g}")
        for fault, notice in self.notices:
            limit_s = None if isinstance(fault, Aftershocks) else fault.noticed_within_s
            if limit_s and (notice is None or notice.after_s > limit_s):
                broken.append(
                    f"the hub showed no sign of {fault.kind} at {fault.at_s:g} s "
                    f"within {limit_s:g} s"
                )
        return broken


def _spread(name: str, values: Sequence[float]) -> dict[str, float | None]:
    return {
        f"{word}_{name}": round(float(np.percentile(values, percent)), 3) if values else None
        for word, percent in (("median", 50), ("p90", 90))
    }
