"""The hub's end of the links: every record is committed once, and only then acknowledged."""

import logging
import time
from dataclasses import replace

from ..core.errors import WireError
from ..core.fibre_messages import FibreSnippet, MachineryReport
from ..core.messages import Acknowledgement, Delivery, Health, Heartbeat, Message, Request, Window
from ..core.picks import Pick
from ..core.wire import decode
from .access.roll import Enrolled
from .catalog.catalog import Catalog
from .catalog.nodes import SILENT_AFTER_S
from .engine import HubEngine
from .listener import Listener, Received

_log = logging.getLogger(__name__)

_WARN_EVERY_S = 10.0
_BACKLOG_RECORDS, _BACKLOG_BYTES, _BACKLOG_PAUSE_S = 1000, 30_000, 0.5


class Ingest:
    def __init__(self, listener: Listener, catalog: Catalog, engine: HubEngine) -> None:
        self._listener, self._catalog, self._engine = listener, catalog, engine
        self._beats: dict[str, tuple[float, bytes, Heartbeat]] = {}
        self._warned_at = self._counted_at = self._flooded_at = -_WARN_EVERY_S

    def receive(self, timeout_ms: int) -> None:
        """Commit what has come as one batch, then acknowledge it."""
        if batch := self._listener.receive(timeout_ms):
            if sum(len(received.data) for received in batch) > _BACKLOG_BYTES:
                self._flooded_at = time.monotonic()
            with self._catalog.transaction():
                replies = [(received.peer, self._handle(received)) for received in batch]
            for peer, reply in replies:
                if reply:
                    self._listener.send(peer, reply)
        # A stranger that knocks all day must not cost a commit each time.
        if (refusals := self._listener.refusals) and time.monotonic() - self._counted_at > 1:
            self._counted_at = time.monotonic()
            self._catalog.receipts.count_refusals(refusals)
            self._warn(f"Refused: {'; '.join(refusals)}")
            refusals.clear()

    @property
    def draining(self) -> bool:
        """Whether a node's backlog is coming in fast."""
        return time.monotonic() - self._flooded_at < _BACKLOG_PAUSE_S and any(
            node.backlog > _BACKLOG_RECORDS for node in self.live_nodes()
        )

    def live_nodes(self) -> list[Heartbeat]:
        now = time.monotonic()
        return [beat for at, _, beat in self._beats.values() if now - at < SILENT_AFTER_S]

    def ask(self, request: Request) -> None:
        for _, peer, beat in self._beats.values():
            if request.station in beat.stations:
                self._listener.send(peer, request)

    def _handle(self, received: Received) -> Acknowledgement | None:
        sender = received.sender
        try:
            message = decode(received.data)
            if not isinstance(message, Heartbeat | Delivery):
                raise WireError("a hub takes only deliveries and heartbeats")
        except WireError as error:
            self._set_aside(sender.name if sender else None, error, received.data)
            return None
        if sender and message.node != sender.name:
            self._listener.refusals[f"the key of {sender.name} under another name"] += 1
            return None
        if isinstance(message, Heartbeat):
            self._hear(message, received)
            return None
        for item in message.items:
            if self._catalog.receipts.is_new(message.node, message.spool, item.lane, item.sequence):
                try:
                    self._store(message.node, sender, decode(item.body))
                except WireError as error:
                    self._set_aside(message.node, error, item.body)
        return Acknowledgement(message.spool, tuple((i.lane, i.sequence) for i in message.items))

    def _hear(self, beat: Heartbeat, received: Received) -> None:
        if received.sender:
            beat = replace(beat, stations=tuple(filter(received.sender.speaks_for, beat.stations)))
        if beat.node not in self._beats:
            _log.info("Node %s is connected.", beat.node)
        self._beats[beat.node] = (time.monotonic(), received.peer, beat)
        self._catalog.nodes.hear(beat, time.time_ns())

    def _store(self, node: str, sender: Enrolled | None, record: Message) -> None:
        if isinstance(record, Health):
            if sender:
                own = tuple(c for c in record.channels if sender.speaks_for(c.station))
                record = replace(record, channels=own)
            self._catalog.nodes.report(node, record, time.time_ns())
        elif isinstance(record, FibreSnippet | MachineryReport):
            if sender and not sender.speaks_for(f"{record.fibre}@0"):
                raise WireError(f"it is not enrolled for the stations {record.fibre + '@*'!r}")
            self._catalog.fibres.add(record)
        elif not isinstance(record, Pick | Window):
            raise WireError("a delivery holds only records")
        elif sender and not sender.speaks_for(record.station):
            raise WireError(f"it is not enrolled for the station {record.station!r}")
        elif isinstance(record, Pick):
            # A clock's name is unique only within its node.
            clock = record.clock and f"{node}: {record.clock[-100:]}"
            self._engine.take([replace(record, clock=clock)])
        else:
            self._engine.take([record])

    def _set_aside(self, node: str | None, error: WireError, body: bytes) -> None:
        self._catalog.receipts.set_aside(node, str(error), body)
        self._warn(f"Set aside a message from {node or 'an unnamed peer'}: {error}")

    def _warn(self, problem: str) -> None:
        if time.monotonic() - self._warned_at > _WARN_EVERY_S:
            self._warned_at = time.monotonic()
            _log.warning("%s.", problem)
