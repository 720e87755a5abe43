"""The gaps that were recorded, against the samples that were lost and the faults that lost them."""

from collections.abc import Sequence
from dataclasses import dataclass

from .faults.settings import ClockJump, LinkFault, SensorFault, TargetedFault
from .spans import Span, merged, widened, without

_ROUNDING_S = 0.05
_BUFFERED_S = 2.0
"""A fault can take samples that were on their way when it began, or just after its end."""


@dataclass(frozen=True)
class StationGaps:
    unsent: list[Span]
    """What its instrument could pass to no reader."""
    recorded: list[Span]
    """What the node has recorded as a gap in any of its channels."""
    unrecorded: list[Span]
    """Unsent, and neither a recorded gap nor part of an outage that the hub has recorded."""
    unexplained: list[Span]
    """Recorded, with no fault or blank in a recording to account for it."""


def account_for_gaps(
    unsent: list[Span],
    recorded: Sequence[Span],
    outages: Sequence[Span],
    faults: Sequence[TargetedFault],
    blanks: Sequence[Span],
) -> StationGaps:
    """Of one station, with the faults that touch its instrument or its node."""
    causes = [*unsent, *blanks]
    for fault in filter(_takes_samples, faults):
        jump_s = abs(fault.jump_s) if isinstance(fault, ClockJump) else 0
        causes += widened([(fault.at_s, fault.end_s)], jump_s)
    return StationGaps(
        unsent,
        merged(recorded),
        unrecorded=without(unsent, widened([*recorded, *outages], _ROUNDING_S)),
        unexplained=without(recorded, widened(causes, _BUFFERED_S)),
    )


def lost_to_faults(unsent: Sequence[Span], faults: Sequence[TargetedFault]) -> list[Span]:
    """Those that begin in a fault. They outlast it while a node starts or reopens its port."""
    spells = widened([(f.at_s, f.end_s) for f in faults if _takes_samples(f)], _BUFFERED_S)
    return [span for span in unsent if any(start <= span[0] <= end for start, end in spells)]


def _takes_samples(fault: TargetedFault) -> bool:
    return not isinstance(fault, LinkFault | SensorFault) and fault.kind != "full_disk"
