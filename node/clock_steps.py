"""Catches a clock that steps away from the host's, with which it had agreed.

Its picks would still agree with each other, and so make a second event of every real one.
"""

from collections import deque

_STEP_S = 0.5
_AGREED_S = 2.0
_REMEMBERED_BLOCKS = 50
_BLOCKS_TO_RECOVER = 8


class ClockSteps:
    """For the live blocks of one sample clock."""

    def __init__(self) -> None:
        self.alarm = ""
        self._due_ns: int | None = None
        self._leads_s: deque[float] = deque(maxlen=_REMEMBERED_BLOCKS)
        """How far each sound block's end was ahead of the host. Delays only lower it."""
        self._doubted_leads_s: deque[float] = deque(maxlen=_BLOCKS_TO_RECOVER)

    def accepts(self, start_ns: int, end_ns: int, host_ns: int) -> bool:
        step_s = 0.0 if self._due_ns is None else (start_ns - self._due_ns) * 1e-9
        self._due_ns, lead_s = end_ns, (end_ns - host_ns) * 1e-9
        if abs(abs(step_s) - 1) < 0.1 and (start_ns // 10**9 + 60) % 86_400 < 120:
            step_s = 0.0  # A leap second, which the host may not know of.
        if abs(step_s) > _STEP_S and abs(usual_s := max(self._leads_s)) < _AGREED_S:
            # Across a real gap the lead stays as it was, or falls.
            moved_s = lead_s - usual_s
            away = abs(moved_s) > _STEP_S and moved_s * step_s > 0 and abs(lead_s) > abs(usual_s)
            self.alarm = away * (
                f"its time has jumped {step_s:+.1f} s away from the node's, so its picks are not "
                "used. Check its GPS receiver. If the new time is right, restart the node"
            )
            self._doubted_leads_s.clear()
        if self.alarm:
            # The block that steps back may be held up, and then looks no better than the rest.
            doubted_s = self._doubted_leads_s
            doubted_s.append(lead_s)
            back = abs(max(doubted_s) - max(self._leads_s)) < _STEP_S
            self.alarm *= not (back and len(doubted_s) == _BLOCKS_TO_RECOVER)
        if not self.alarm:
            self._leads_s.append(lead_s)
        return not self.alarm
