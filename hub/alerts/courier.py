"""Empties one target's part of the outbox. Each target has its own, so none waits for another."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from ...core.times import to_ns
from .desk import Desk
from .outbox import Message
from .sender import Sender
from .settings import ALARM_KINDS, Target, Topic

_log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 60.0
_MOST_LISTED = 40
_LATE_NS = to_ns(120)


@dataclass
class _Lane:
    """Each topic waits and retries apart, so a report that is refused holds up no alarm."""

    quiet_until_s: float = -math.inf
    rank: int = 0
    """The gravest that has been sent in this storm."""
    retry_at_s: float = -math.inf
    retry_after_s: float = _FIRST_RETRY_S
    delivered: set[int] = field(default_factory=set)
    """Accepted, but not yet struck from the outbox, as when the disk is full."""


class Courier:
    def __init__(self, target: Target, desk: Desk, data: Path) -> None:
        self._name, self._desk, self._data = target.name, desk, data
        self._sender = Sender(target)
        self._lanes: dict[Topic, _Lane] = {topic: _Lane() for topic in get_args(Topic)}

    def step(self, monotonic_s: float, now_ns: int) -> None:
        outbox = self._desk.store.outbox
        for topic, lane in self._lanes.items():
            waiting = outbox.waiting(self._name, topic) if monotonic_s >= lane.retry_at_s else {}
            ids = [each for each in waiting if each not in lane.delivered]
            ids = ids if topic in ALARM_KINDS else ids[:1]
            if not ids:
                continue
            rank = max(waiting[each].rank for each in ids)
            in_storm = monotonic_s < lane.quiet_until_s
            if in_storm and rank <= lane.rank:
                continue
            if problem := self.send([waiting[each] for each in ids], now_ns):
                if lane.retry_after_s == _FIRST_RETRY_S:
                    _log.error("Can't send to %s, so trying again: %s", self._name, problem)
                lane.retry_at_s = monotonic_s + lane.retry_after_s
                lane.retry_after_s = min(2 * lane.retry_after_s, _LONGEST_RETRY_S)
                outbox.mark_failed(ids, problem)
                continue
            group_s = self._desk.settings.group_s * (topic in ALARM_KINDS)
            self._lanes[topic] = _Lane(
                monotonic_s + group_s, rank, delivered={*lane.delivered, *ids}
            )
        for lane in self._lanes.values():
            if lane.delivered:
                outbox.mark_sent(lane.delivered)
                lane.delivered.clear()

    def send(self, messages: Sequence[Message], now_ns: int) -> str:
        """As one. Empty if it was accepted, and otherwise the cause."""
        desk, first = self._desk, messages[0]
        gravest = max(reversed(messages), key=lambda message: message.rank)
        title, parts = gravest.title, [gravest.text]
        if len(messages) > 1:
            title = f"{len(messages)} messages, the gravest: {title}"
            listed = [f"{desk.clock(m.queued_ns)}  {m.title}" for m in messages[-_MOST_LISTED:]]
            heading = "In order:" if len(listed) == len(messages) else "The latest, in order:"
            parts.append("\n".join([heading, *listed]))
        if now_ns - first.queued_ns > _LATE_NS + to_ns(desk.settings.group_s):
            parts.insert(0, f"Delayed: this has waited since {desk.clock(first.queued_ns)}.")
        parts.append(f"From the hub {desk.hub}, of {desk.site.name}.")
        return self._sender.send(
            f"{'SIMULATED ' * desk.site.simulated}[{desk.hub}] {title}",
            "\n\n".join(parts),
            urgent=gravest.rank > 0,
            attachment=self._data / first.attachment if first.attachment else None,
        )
