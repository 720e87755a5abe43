"""The hub's end of the links: every record is committed once, and only then acknowledged."""

import logging
import time
from contextlib import suppress
from dataclasses import replace

import zmq

from ..core.errors import InputError, WireError
from ..core.links import open_socket
from ..core.messages import Acknowledgement, Delivery, Health, Heartbeat, Message, Request, Window
from ..core.picks import Pick
from ..core.wire import decode, encode
from .catalog.catalog import Catalog
from .catalog.nodes import SILENT_AFTER_S
from .engine import HubEngine

_log = logging.getLogger(__name__)

_BATCH_MESSAGES = 200
_BATCH_BYTES = 4_000_000
_WARN_EVERY_S = 10.0


class Ingest:
    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        address: str,
        catalog: Catalog,
        engine: HubEngine,
    ) -> None:
        self._catalog, self._engine = catalog, engine
        self._beats: dict[str, tuple[float, bytes, Heartbeat]] = {}
        self._warned_at = -_WARN_EVERY_S
        self._socket = open_socket(context, zmq.ROUTER)
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self._socket.close()
            raise InputError(
                f"Can't listen on {address}: {zmq.strerror(error.errno or 0)}. Stop the program "
                "that uses it, or set another `listen` address."
            ) from None

    def close(self) -> None:
        self._socket.close()

    def receive(self, timeout_ms: int) -> None:
        """Commit what has come as one batch, then acknowledge it."""
        batch: list[tuple[bytes, bytes]] = []
        room = _BATCH_BYTES
        while (
            room > 0
            and len(batch) < _BATCH_MESSAGES
            and self._socket.poll(0 if batch else timeout_ms)
        ):
            peer, *parts = self._socket.recv_multipart()
            batch.append((peer, parts[-1]))
            room -= len(parts[-1])
        if not batch:
            return
        with self._catalog.transaction():
            replies = [(peer, self._handle(peer, data)) for peer, data in batch]
        for peer, reply in replies:
            if reply:
                self._send(peer, reply)

    def live_nodes(self) -> list[Heartbeat]:
        now = time.monotonic()
        return [beat for at, _, beat in self._beats.values() if now - at < SILENT_AFTER_S]

    def ask(self, request: Request) -> None:
        for _, peer, beat in self._beats.values():
            if request.station in beat.stations:
                self._send(peer, request)

    def _handle(self, peer: bytes, data: bytes) -> Acknowledgement | None:
        try:
            message = decode(data)
            if not isinstance(message, Heartbeat | Delivery):
                raise WireError("a hub takes only deliveries and heartbeats")
        except WireError as error:
            self._set_aside(None, error, data)
            return None
        if isinstance(message, Heartbeat):
            if message.node not in self._beats:
                _log.info("Node %s is connected.", message.node)
            self._beats[message.node] = (time.monotonic(), peer, message)
            self._catalog.nodes.hear(message, time.time_ns())
            return None
        for item in message.items:
            if self._catalog.receipts.is_new(message.node, message.spool, item.lane, item.sequence):
                self._store(message.node, item.body)
        return Acknowledgement(message.spool, tuple((i.lane, i.sequence) for i in message.items))

    def _store(self, node: str, body: bytes) -> None:
        try:
            record = decode(body)
            if isinstance(record, Health):
                self._catalog.nodes.report(node, record, time.time_ns())
            elif isinstance(record, Pick):
                # A clock's name is unique only within its node.
                clock = record.clock and f"{node}: {record.clock[-100:]}"
                self._engine.take([replace(record, clock=clock)])
            elif isinstance(record, Window):
                self._engine.take([record])
            else:
                raise WireError("a delivery holds only picks, windows and health reports")
        except WireError as error:
            self._set_aside(node, error, body)

    def _set_aside(self, node: str | None, error: WireError, body: bytes) -> None:
        self._catalog.receipts.set_aside(node, str(error), body)
        if time.monotonic() - self._warned_at > _WARN_EVERY_S:
            self._warned_at = time.monotonic()
            _log.warning("Set aside a message from %s: %s.", node or "an unnamed peer", error)

    def _send(self, peer: bytes, message: Message) -> None:
        # A lost acknowledgement only makes the node send again.
        with suppress(zmq.Again):
            self._socket.send_multipart([peer, encode(message)], zmq.NOBLOCK)
