"""The link from a node's spool to one hub: send, await the acknowledgement, send again."""

import logging
import sqlite3
import time
from contextlib import suppress
from dataclasses import dataclass

import zmq

from ..core.errors import WireError
from ..core.keys import public_key
from ..core.links import open_socket
from ..core.messages import Acknowledgement, Delivery, Heartbeat, Lane, Message, Request
from ..core.wire import decode, encode
from .spool import Spool

_log = logging.getLogger(__name__)

_FIRST_TIMEOUT_S = 3.0
_LONGEST_TIMEOUT_S = 30.0
_BATCH_BYTES = {Lane.URGENT: 32_000, Lane.BULK: 256_000}
_BATCHES_IN_FLIGHT = 2
"""Of each queue. More would only make a fresh pick wait behind them on a slow line."""
_RECONNECT_S = 10.0
_NO_END = 2**62


@dataclass
class _Queue:
    """A range of one lane's sequence numbers, and the batches of it that await their answer."""

    lane: Lane
    cursor: int
    stop: int
    sent_at: dict[int, float]
    """By each batch's last sequence number."""


class Uplink:
    """Whenever the link has been down, what is then in the spool is backlog and yields to news."""

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        address: str,
        node: str,
        spool: Spool,
        keys: tuple[bytes, str] | None = None,
    ) -> None:
        """`keys` are this node's secret key and the hub's public one."""
        self._address, self._node, self._spool = address, node, spool
        self.socket = open_socket(context, zmq.DEALER)
        self.socket.setsockopt(zmq.IMMEDIATE, 1)
        self.socket.setsockopt(zmq.RECONNECT_IVL_MAX, 1000)
        if keys:
            self.socket.setsockopt(zmq.CURVE_SECRETKEY, keys[0])
            self.socket.setsockopt(zmq.CURVE_PUBLICKEY, bytes.fromhex(public_key(keys[0])))
            self.socket.setsockopt(zmq.CURVE_SERVERKEY, bytes.fromhex(keys[1]))
        self._connected_at = time.monotonic()
        self.socket.connect(address)
        self._warned, self._planned_for = False, ""
        self._timeout_s = _FIRST_TIMEOUT_S
        self._queues: list[_Queue] = []

    def close(self) -> None:
        """Never waits: what is unacknowledged stays in the spool."""
        self.socket.close()

    def receive(self) -> list[Request]:
        """Take in acknowledgements, and return what the hub has asked for."""
        requests: list[Request] = []
        keys: list[tuple[Lane, int]] = []
        while self.socket.poll(0):
            try:
                message = decode(self.socket.recv())
            except WireError as error:
                _log.warning("Ignored a message from %s: %s.", self._address, error)
                continue
            if isinstance(message, Request):
                requests.append(message)
            elif isinstance(message, Acknowledgement) and message.spool == self._spool.id:
                keys.extend(message.keys)
        if keys:
            # On a full disk the records stay owed, and are sent again later.
            with suppress(sqlite3.OperationalError):
                self._spool.acknowledge(self._address, keys)
            self._timeout_s = _FIRST_TIMEOUT_S
            for queue in self._queues:
                for lane, sequence in keys:
                    if lane == queue.lane:
                        queue.sent_at.pop(sequence, None)
        return requests

    def send(self) -> None:
        if not self.socket.poll(0, zmq.POLLOUT):
            self._queues = []
            self._reconnect_if_refused()
            return
        now = self._connected_at = time.monotonic()
        self._warned = False
        if any(now - at > self._timeout_s for q in self._queues for at in q.sent_at.values()):
            self._queues = []
            self._timeout_s = min(2 * self._timeout_s, _LONGEST_TIMEOUT_S)
        if not self._queues or self._planned_for != self._spool.id:
            self._queues, self._planned_for = self._plan(), self._spool.id
        for queue in self._queues:
            while self._spool.backlog(self._address) and len(queue.sent_at) < _BATCHES_IN_FLIGHT:
                items = self._spool.pending(
                    self._address, queue.lane, queue.cursor, queue.stop, _BATCH_BYTES[queue.lane]
                )
                if not items or not self._offer(Delivery(self._node, self._spool.id, tuple(items))):
                    break
                queue.sent_at[items[-1].sequence] = now
                queue.cursor = items[-1].sequence + 1

    def beat(
        self, stations: tuple[str, ...], picked_until_ns: int | None, problem: str = ""
    ) -> None:
        """A heartbeat is true only now and for this hub, so it is not spooled."""
        oldest_ns = self._spool.oldest_pending_pick_ns(self._address)
        if picked_until_ns is not None and oldest_ns is not None:
            picked_until_ns = min(picked_until_ns, oldest_ns)
        backlog = self._spool.backlog(self._address)
        self._offer(Heartbeat(self._node, stations, picked_until_ns, backlog, problem))

    def _reconnect_if_refused(self) -> None:
        """ZeroMQ gives up for good after a refusal of its key, which may be enrolled later."""
        if time.monotonic() - self._connected_at < _RECONNECT_S:
            return
        if not self._warned:
            self._warned = True
            _log.warning(
                "%s is away, or refuses this node's key. Results wait in the spool.", self._address
            )
        self._connected_at = time.monotonic()
        with suppress(zmq.ZMQError):
            self.socket.disconnect(self._address)
        self.socket.connect(self._address)

    def _plan(self) -> list[_Queue]:
        queues = []
        for lane in Lane:
            fresh = self._spool.next_sequence(lane)
            queues += [_Queue(lane, fresh, _NO_END, {}), _Queue(lane, 0, fresh, {})]
        return queues

    def _offer(self, message: Message) -> bool:
        try:
            self.socket.send(encode(message), zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True
