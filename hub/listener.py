"""The hub's socket. It hands on only what an admitted peer sends within its limits."""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import zmq

from ..core.errors import InputError
from ..core.keys import read_secret_key
from ..core.links import open_socket
from ..core.messages import Message
from ..core.wire import encode
from .access.gate import Gate
from .access.rates import RateLimit
from .access.roll import Enrolled

_BATCH_MESSAGES = 200
_BATCH_BYTES = 4_000_000


@dataclass(frozen=True, slots=True)
class Received:
    peer: bytes
    sender: Enrolled | None
    """None on a hub without keys, which believes any program on its own machine."""
    data: bytes


class Listener:
    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        address: str,
        key: Path | None = None,
        data: Path = Path(),
    ) -> None:
        self.refusals: Counter[str] = Counter()
        """By reason, since the caller last emptied it."""
        secret_key = read_secret_key(key) if key else None
        self._socket = open_socket(context, zmq.ROUTER)
        self._gate = Gate(self._socket, secret_key, data, self.refusals) if secret_key else None
        self._rates, self._poller = RateLimit(), zmq.Poller()
        for socket in (self._socket, *(self._gate.sockets if self._gate else ())):
            self._poller.register(socket, zmq.POLLIN)
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"Can't listen on {address}: {zmq.strerror(error.errno or 0)}. Stop the program "
                "that uses it, or set another `listen` address."
            ) from None

    def close(self) -> None:
        self._socket.close()
        if self._gate:
            self._gate.close()

    def receive(self, timeout_ms: int) -> list[Received]:
        """A batch of what is waiting. A refused message is not acknowledged, so it is not lost."""
        self._poller.poll(timeout_ms)
        if self._gate:
            self._gate.attend()
        batch, room = [], _BATCH_BYTES
        for _ in range(_BATCH_MESSAGES):
            if room <= 0 or not self._socket.poll(0):
                break
            peer, *_, body = self._socket.recv_multipart(copy=False)
            room -= len(body)
            key = str(body.get("User-Id")) if self._gate else ""
            sender = self._gate.holder_of(key) if self._gate else None
            if self._gate and not sender:
                continue
            if self._rates.admits(key.encode() or peer.bytes, len(body), time.monotonic()):
                batch.append(Received(peer.bytes, sender, body.bytes))
            else:
                self.refusals["too many messages"] += 1
        return batch

    def send(self, peer: bytes, message: Message) -> None:
        # A lost acknowledgement only makes the node send again.
        with suppress(zmq.Again):
            self._socket.send_multipart([peer, encode(message)], zmq.NOBLOCK)
