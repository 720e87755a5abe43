"""What speaks for and against a blast, and how much of it is enough."""

from dataclasses import dataclass

from ...core.blasting import LoggedBlast
from ...core.times import format_time

_WEAK_S = 2.0
_VERY_WEAK_S = 1.2
_STRONG_S = 3.5
_OVERWHELMING_S = 6.0
"""Shaking so much stronger than the first shot may be a burst that the blast set off."""


@dataclass(frozen=True, slots=True)
class Signs:
    pushes: int
    pulls: int
    spread: bool
    s_over_p: float | None
    lags_s: tuple[float, ...]
    logged: LoggedBlast | None
    in_hours: bool

    @property
    def outward(self) -> bool:
        """One station in eight may be wired in reverse or misread."""
        return self.spread and self.pushes >= 4 and self.pushes >= 7 * self.pulls

    @property
    def inward(self) -> bool:
        return self.pulls >= 2 and 3 * self.pulls >= self.pushes

    @property
    def weak_s(self) -> bool:
        return self.s_over_p is not None and self.s_over_p < _WEAK_S

    @property
    def strong_s(self) -> bool:
        return self.s_over_p is not None and self.s_over_p > _STRONG_S

    @property
    def is_blast(self) -> bool:
        """No one sign is enough, except a log entry with a place that nothing contradicts."""
        placed = self.logged is not None and self.logged.x is not None
        expected = self.in_hours or self.logged is not None
        if (self.s_over_p or 0) > _OVERWHELMING_S:
            return False
        # Two like tremors in a row give one lag.
        if len(self.lags_s) >= 2 and (placed or (self.outward and expected)):
            return True
        if self.inward or self.strong_s:
            return False
        if placed or (self.logged is not None and self.outward):
            return True
        # Real tremors can show little S, and can ring at one lag, so neither counts for much.
        if self.outward and (len(self.lags_s) >= 2 or (self.lags_s and self.weak_s)):
            return True
        if len(self.lags_s) >= 3 and self.weak_s:
            return True
        very_weak_s = self.weak_s and (self.s_over_p or 0) < _VERY_WEAK_S
        return self.outward and (very_weak_s or (self.weak_s and (expected or self.pushes >= 8)))

    @property
    def in_doubt(self) -> bool:
        like = self.outward + self.weak_s + bool(self.lags_s) + self.in_hours
        return self.logged is not None or like >= 2

    def for_blast(self) -> str:
        lag_ms = 1000 * min(self.lags_s, default=0)
        entry = self.logged
        signs = (
            entry and f"the log has {_named(entry)} at {format_time(entry.time_ns)[:19]}Z",
            self.in_hours and "it is in blasting hours",
            self.lags_s and f"it repeats after {lag_ms:.0f} ms at all stations alike",
            self.outward and f"P pushes outwards at {self.pushes} of {self._read} stations",
            self.weak_s and f"S is only {self.s_over_p:.1f} times P",
        )
        return ", ".join(sign for sign in signs if isinstance(sign, str))

    def for_slip(self) -> str:
        signs = (
            self.inward and f"P pulls inwards at {self.pulls} of {self._read} stations",
            self.strong_s and f"S is {self.s_over_p:.1f} times P",
        )
        return ", ".join(sign for sign in signs if isinstance(sign, str))

    @property
    def _read(self) -> int:
        return self.pushes + self.pulls


def _named(entry: LoggedBlast) -> str:
    return f"blast {entry.name[:60]!r}" if entry.name else "a blast"
