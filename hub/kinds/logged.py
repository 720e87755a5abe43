"""Which entry of the blast log an event may be."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from ...core.blasting import LoggedBlast
from ...core.events import EventType, Origin, Solution
from ...core.times import to_ns
from ..location.network import Network

_SIGMAS = 2.0


def logged_blast(
    network: Network, origin: Origin, earlier: Sequence[Solution]
) -> LoggedBlast | None:
    """The nearest entry in time that fits, unless an earlier blast has used it up.

    The tremors that a blast sets off come at its time and place too.
    """
    taken: list[LoggedBlast] = []
    for other in sorted(earlier, key=lambda solution: solution.origin.time_ns):
        if other.event_type == EventType.BLAST and (
            entry := _nearest(network, other.origin, taken)
        ):
            taken.append(entry)
    return _nearest(network, origin, taken)


def is_near(origin: Origin, x: float, y: float, z: float | None, radius_m: float) -> bool:
    """Within the radius and the event's own error, which may at most triple it."""
    across_m = math.hypot(origin.error_x or 0, origin.error_y or 0)
    offsets = [(math.hypot(origin.x - x, origin.y - y), across_m)]
    if z is not None and origin.depth_resolved:
        offsets.append((abs(origin.z - z), origin.error_z or 0))
    return all(off <= radius_m + min(_SIGMAS * error, 2 * radius_m) for off, error in offsets)


def _nearest(network: Network, origin: Origin, taken: Sequence[LoggedBlast]) -> LoggedBlast | None:
    blasting, log = network.site.settings.blasting, network.blasts
    slack_ns = to_ns(blasting.time_error_s)
    first = bisect_left(log, origin.time_ns - slack_ns, key=lambda entry: entry.time_ns)
    stop = bisect_right(log, origin.time_ns + slack_ns, key=lambda entry: entry.time_ns)
    fitting = [
        entry
        for entry in log[first:stop]
        if not any(entry is other for other in taken)
        and (
            entry.x is None
            or entry.y is None
            or is_near(origin, entry.x, entry.y, entry.z, blasting.radius_m)
        )
    ]
    return min(fitting, key=lambda entry: abs(entry.time_ns - origin.time_ns), default=None)
