"""An ASN OptoDAS interrogator's ZeroMQ stream."""

import time
from typing import Literal

import zmq
from pydantic import Field

from ...core.blocks import Block
from ...core.errors import DeviceError, WireError
from ...core.fibre_settings import FibreName
from ..source_settings import LiveSettings
from .clock import FibreClock
from .optodas_messages import MAX_MESSAGE_BYTES, Header, parse_header

_QUEUED_MESSAGES = 64
_MOST_UNEXPLAINED = 20


class OptoDasSettings(LiveSettings):
    kind: Literal["optodas"]
    address: str = Field(pattern=r"^tcp://[^\s/]+:\d{1,5}$")
    """Of the interrogator's publisher, as tcp://HOST:PORT."""
    fibre: FibreName
    """The name of one of the site's `[[fibres]]`."""


class OptoDasSource:
    """The header comes on subscribing, so a reader that has lost it subscribes again."""

    def __init__(self, settings: OptoDasSettings) -> None:
        self.name = settings.address
        self._clock = FibreClock(self.name, settings.fibre)
        self._socket: zmq.Socket[bytes] | None = None
        self._header: Header | None = None
        self._unexplained = 0
        self._counts = {"messages": 0, "damaged_messages": 0}

    def open(self) -> None:
        self.close()
        self._socket = socket = zmq.Context().socket(zmq.SUB)
        socket.rcvhwm, socket.maxmsgsize, socket.linger = _QUEUED_MESSAGES, MAX_MESSAGE_BYTES, 0
        socket.subscribe(b"")
        self._unexplained = 0
        try:
            socket.connect(self.name)
        except zmq.ZMQError as error:
            raise DeviceError(f"{self.name}: {error}. Check `address`.") from None

    def read(self, timeout_s: float) -> list[Block]:
        if self._socket is None:
            raise DeviceError(f"{self.name}: not open.")
        if not self._socket.poll(round(1000 * timeout_s)):
            return []
        return self.take(self._socket.recv(copy=False).buffer, time.time_ns())

    def take(self, message: bytes | memoryview, received_ns: int | None = None) -> list[Block]:
        """The blocks of one message. Raises `DeviceError` if the stream can't be understood."""
        try:
            # A time can start with "{" and a header can be as long as data, so try to parse it.
            header = parse_header(message)
        except WireError as error:
            self._header = None
            raise DeviceError(f"{self.name}: the stream's header is refused: {error}.") from None
        if header:
            if self._header and header.model_dump() != self._header.model_dump():
                self._clock.restart()
            self._header = header
            return []
        header = self._header
        try:
            if header is None or len(message) != header.message_bytes:
                raise WireError("the messages fit no header")
            stamp, samples = header.decode(message)
        except WireError as error:
            self._counts["damaged_messages"] += 1
            self._unexplained += 1
            if self._unexplained >= _MOST_UNEXPLAINED:
                raise DeviceError(f"{self.name}: {error}. Is it an OptoDAS stream?") from None
            return []
        self._counts["messages"] += 1
        self._unexplained = 0
        return [
            *self._clock.blocks(samples, header.distances_m, header.rate_hz, stamp, received_ns)
        ]

    def close(self) -> list[Block]:
        if self._socket is not None:
            self._socket.context.destroy(linger=0)
            self._socket = None
        return []

    def counters(self) -> dict[str, int]:
        return {**self._counts, **self._clock.counts}
