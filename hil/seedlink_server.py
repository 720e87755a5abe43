"""A virtual digitizer that serves one station by SeedLink 3."""

import io
import re
import socket
import threading
from collections import deque
from contextlib import suppress
from fnmatch import fnmatchcase

import numpy as np

from .clocks import Converter
from .digitizers import Digitizer

NETWORK = "MQ"
_BLOCK_S = 0.5
_RECORD_BYTES = 512
_KEPT_PACKETS = 2000


class SeedLinkDigitizer(Digitizer):
    """One client at a time, which may resume from a sequence number. ObsPy packs the data."""

    def __init__(self, converter: Converter, host: str = "127.0.0.1", port: int = 0) -> None:
        super().__init__(converter)
        self._station = converter.codes[0]
        self._packets: deque[tuple[int, str, bytes, range]] = deque(maxlen=_KEPT_PACKETS)
        self._made = 0
        self._news = threading.Condition()
        self._listener = socket.create_server((host, port))
        self._host = host
        self.port: int = self._listener.getsockname()[1]
        self._plugged, self._streaming = True, False
        self._client: socket.socket | None = None
        self._closed = False
        self._server = threading.Thread(target=self._serve, daemon=True)
        self._server.start()

    @property
    def source_settings(self) -> dict[str, object]:
        streams = [f"{NETWORK}.{self._station}..GP?"]
        return {"kind": "seedlink", "host": self._host, "port": self.port, "streams": streams}

    @property
    def has_reader(self) -> bool:
        return self._streaming

    def advance(self, time_s: float) -> None:
        import obspy

        converter = self.converter
        length = round(_BLOCK_S * converter.rate_hz)
        while converter.ready(time_s) >= length:
            start = obspy.UTCDateTime(ns=converter.shown_ns(converter.taken))
            samples, packets = range(converter.taken, converter.taken + length), []
            for (_, component), row in zip(converter.inputs, converter.take(length), strict=True):
                codes = {"network": NETWORK, "station": self._station, "channel": f"GP{component}"}
                header = {**codes, "starttime": start, "sampling_rate": converter.rate_hz}
                content = io.BytesIO()
                obspy.Trace(row.astype(np.int32), header).write(content, "MSEED", reclen=512)
                content.seek(0)
                while record := content.read(_RECORD_BYTES):
                    packets.append((codes["channel"], record))
            self._queue(packets, samples)

    def unplug(self) -> None:
        """It goes on recording, so a client can resume."""
        self._plugged = False
        self.hang_up()

    def plug(self) -> None:
        self._plugged = True

    def hang_up(self) -> None:
        """Cut the link to the client."""
        client, self._client, self._streaming = self._client, None, False
        with self._news, suppress(OSError):
            self._news.notify_all()
            if client:
                client.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self.hang_up()
        self._server.join(5)
        self._listener.close()

    def _queue(self, records: list[tuple[str, bytes]], samples: range) -> None:
        with self._news:
            for number, (channel, record) in enumerate(records, 1):
                packet = b"SL%06X" % (self._made % 2**24) + record
                completed = samples if number == len(records) else range(0)
                self._packets.append((self._made, channel, packet, completed))
                self._made += 1
            self._news.notify_all()

    def _serve(self) -> None:
        while not self._closed:
            with suppress(OSError), self._listener.accept()[0] as client:
                self._client = client
                if self._plugged:
                    self._send(client, *self._negotiate(client))
            self._streaming = False

    def _negotiate(self, client: socket.socket) -> tuple[list[str], int]:
        """The channels that the client wants, and the first packet."""
        selectors, first, received = list[str](), self._made, b""
        while more := client.recv(1000):
            *lines, received = re.split(rb"[\r\n]", received + more)
            for verb, *words in filter(None, (line.decode("latin-1").split() for line in lines)):
                answer = "OK"
                if verb == "END":
                    return selectors or ["*"], first
                if verb == "HELLO":
                    answer = "SeedLink v3.1 (minequake)\r\nSimulated mine"
                elif verb == "SELECT" and words:
                    selectors.append(words[0][-3:])
                elif verb == "DATA":
                    first = int(words[0], 16) if words else first
                elif (verb, words) != ("STATION", [self._station, NETWORK]):
                    answer = "ERROR"
                client.sendall(f"{answer}\r\n".encode())
        raise OSError("the client has gone")

    def _send(self, client: socket.socket, selectors: list[str], first: int) -> None:
        self._streaming = True
        while self._client is client:
            with self._news:
                if first >= self._made:
                    self._news.wait(0.5)
                due, first = [each for each in self._packets if each[0] >= first], self._made
            for _, channel, packet, completed in due:
                if any(fnmatchcase(channel, selector) for selector in selectors):
                    client.sendall(packet)
                    self._note_sent(completed)
