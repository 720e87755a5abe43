"""A virtual ASN OptoDAS: one fibre's samples on a ZeroMQ publisher."""

import json
import struct

import zmq

from ..mine import Mine
from .cable import Cable
from .recording import FibreRecording

_MESSAGE_S = 0.1
_QUEUED_MESSAGES = 50
_STRAIN_RATE_PER_VALUE = 1e-9


def header_message(cable: Cable) -> bytes:
    header = {
        "bytesPerPackage": 4 * cable.channels,
        "nPackagesPerMessage": steps_per_message(cable),
        "nChannels": cable.channels,
        "dataType": "float",
        "dx": cable.spacing_m,
        "dxUnit": "m",
        "dt": 1 / cable.rate_hz,
        "dtUnit": "s",
        "roiTable": [{"roiStart": 0, "roiEnd": cable.channels - 1, "roiDec": 1}],
        "dataScale": _STRAIN_RATE_PER_VALUE,
        "unit": "1/s",
        "gaugeLength": cable.gauge_m,
        "trustedTimeSource": True,
        "instrument": "simulated",
    }
    return json.dumps(header).encode()


def steps_per_message(cable: Cable) -> int:
    return round(_MESSAGE_S * cable.rate_hz)


def data_message(recording: FibreRecording, first: int) -> bytes:
    samples = recording.samples(first, first + steps_per_message(recording.cable))
    time_ns = recording.mine.time_ns(first / recording.cable.rate_hz)
    return struct.pack("<Q", time_ns) + (samples.T / _STRAIN_RATE_PER_VALUE).astype("<f4").tobytes()


class Interrogator:
    """Each subscriber gets the header first. What is recorded while there is none is lost."""

    def __init__(
        self, mine: Mine, cable: Cable | None = None, host: str = "127.0.0.1", port: int = 0
    ) -> None:
        self.recording = FibreRecording(mine, cable)
        self._cable = self.recording.cable
        self._socket = zmq.Context().socket(zmq.XPUB)
        self._socket.sndhwm, self._socket.linger = _QUEUED_MESSAGES, 0
        self._socket.setsockopt(zmq.XPUB_NODROP, 1)
        self._socket.setsockopt(zmq.XPUB_WELCOME_MSG, header_message(self._cable))
        self._socket.bind(f"tcp://{host}:{port or '*'}")
        self._address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._subscribed = self._backed_up = False
        self._sent = 0

    @property
    def source_settings(self) -> dict[str, object]:
        return {"kind": "optodas", "address": self._address, "fibre": self._cable.name}

    @property
    def has_reader(self) -> bool:
        # The publisher passes on only the first subscription and the last cancellation.
        while self._socket.poll(0):
            self._subscribed = self._socket.recv()[:1] == b"\x01"
        return self._subscribed

    @property
    def backed_up(self) -> bool:
        return self._backed_up

    def advance(self, time_s: float) -> None:
        steps, listening = steps_per_message(self._cable), self.has_reader
        self._backed_up = False
        while self._sent + steps <= time_s * self._cable.rate_hz:
            if listening:
                try:
                    self._socket.send(data_message(self.recording, self._sent), zmq.NOBLOCK)
                except zmq.Again:
                    self._backed_up = True
                    return
            self._sent += steps

    def close(self) -> None:
        self._socket.context.destroy(linger=0)
