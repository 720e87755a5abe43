"""Tells a time that can't be right from one that is only old, by the host's clock.

The host's clock may be the wrong one, so only a gross or sudden disagreement condemns the other.
"""

from ..core.times import NS_PER_S, format_time

_DAY_NS = 86_400 * NS_PER_S
_EARLIEST_NS = 18_262 * _DAY_NS
"""2020. A clock that shows an earlier year has not been set."""
_FARTHEST_NS = 15 * 365 * _DAY_NS
"""A GPS week rollover is 19.6 years."""
_AHEAD_NS = 60 * NS_PER_S


class Plausibility:
    """For the live data of one sample clock."""

    def __init__(self) -> None:
        self.alarm = ""
        """What is wrong with the latest time that was judged."""
        self._last_good: tuple[int, int] | None = None

    def accepts(self, time_ns: int, host_ns: int) -> bool:
        """For a sample's time and the host's time at its arrival."""
        if self._is_wild(time_ns, host_ns) or self._has_jumped(time_ns, host_ns):
            self.alarm = (
                f"its samples are dated {format_time(time_ns)[:10]}, which can't be right, so its "
                "picks are not used. Check its GPS receiver or the node's clock"
            )
            return False
        self._last_good = time_ns, host_ns
        ahead = time_ns - host_ns > _AHEAD_NS
        self.alarm = "its time is ahead of the node's. Check both clocks" if ahead else ""
        return True

    def _is_wild(self, time_ns: int, host_ns: int) -> bool:
        if host_ns < _EARLIEST_NS:
            return time_ns < _EARLIEST_NS
        return abs(time_ns - host_ns) > _FARTHEST_NS

    def _has_jumped(self, time_ns: int, host_ns: int) -> bool:
        """By itself, and away from the host."""
        if self._last_good is None or abs(time_ns - host_ns) < _DAY_NS:
            return False
        moved_ns, host_moved_ns = time_ns - self._last_good[0], host_ns - self._last_good[1]
        return abs(moved_ns) > _DAY_NS and abs(moved_ns - host_moved_ns) > _DAY_NS
