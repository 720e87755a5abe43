"""A digitizer or a server that speaks SeedLink 3."""

import logging
import re
import socket
import time
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ..core.blocks import Block
from ..core.errors import DeviceError
from .assembler import WAIT_S, Assembler
from .seedlink_packets import Packet, PacketFinder
from .source_settings import LiveSettings, Name
from .waveform_file import read_record

_log = logging.getLogger(__name__)

_STREAM = re.compile(r"([\w-]{1,2})\.([\w-]{1,5})(?:\.([\w?]{0,2}|--)\.([\w?]{3}))?", re.ASCII)
_ANSWER_S = 10.0
_LONGEST_LINE = 1000
_RECORD_SAMPLES = 721
"""The most that Steim-2 packs into one record."""
_SEQUENCES = 1 << 24


def _check_stream(text: str) -> str:
    if not _STREAM.fullmatch(text):
        raise ValueError('write NETWORK.STATION, or with location and channel as "MQ.MG1..GP?"')
    return text


class SeedLinkSettings(LiveSettings):
    kind: Literal["seedlink"]
    host: Name
    port: int = Field(default=18_000, ge=1, le=65_535)
    streams: tuple[Annotated[Name, AfterValidator(_check_stream)], ...] = Field(min_length=1)
    silent_s: float = Field(default=30, ge=0.5, le=3600)


class SeedLinkSource:
    """After a lost connection it asks for the packets that it missed."""

    def __init__(self, settings: SeedLinkSettings) -> None:
        self.name = f"{settings.host}:{settings.port}"
        self._address = (settings.host, settings.port)
        self._selectors: dict[tuple[str, str], list[str]] = {}
        for network, station, *rest in (text.split(".") for text in settings.streams):
            selector = "".join(rest).removeprefix("--")
            self._selectors.setdefault((network, station), []).extend(filter(None, [selector]))
        self._sequences: dict[tuple[str, str], int] = {}
        self._socket: socket.socket | None = None
        self._finder = PacketFinder()
        self._assembler = Assembler(f"{self.name}:", _RECORD_SAMPLES)
        self._counts = {"packets": 0, "damaged_packets": 0, "refused_stations": 0}
        self._silence_s = WAIT_S
        self._heard_s = 0.0

    def open(self) -> None:
        self._hang_up()
        try:
            self._socket = socket.create_connection(self._address, _ANSWER_S)
            self._negotiate(self._socket)
        except (OSError, UnicodeError) as error:
            self._hang_up()
            raise DeviceError(
                f"{self.name}: {getattr(error, 'strerror', None) or error}. "
                "Check `host`, `port` and `streams`."
            ) from None
        self._finder = PacketFinder()

    def read(self, timeout_s: float) -> list[Block]:
        if self._socket is None:
            raise DeviceError(f"{self.name}: not connected.")
        try:
            self._socket.settimeout(max(timeout_s, 0.001))
            if not (received := self._socket.recv(1 << 16)):
                raise OSError("the server hung up")
        except TimeoutError:
            quiet = time.monotonic() - self._heard_s > self._silence_s
            return self._assembler.flush() if quiet else []
        except OSError as error:
            raise DeviceError(f"{self.name}: {error.strerror or error}. Check the link.") from None
        self._heard_s, received_ns = time.monotonic(), time.time_ns()
        return [b for p in self._finder.feed(received) for b in self._take(p, received_ns)]

    def close(self) -> list[Block]:
        self._hang_up()
        return self._assembler.flush()

    def counters(self) -> dict[str, int]:
        return {**self._counts, **self._assembler.counters()}

    def _take(self, packet: Packet, received_ns: int) -> list[Block]:
        traces = read_record(packet.record) if packet.is_sound else None
        self._counts["damaged_packets" if traces is None else "packets"] += 1
        if packet.station in self._selectors:
            self._sequences[packet.station] = packet.sequence
        if not traces:
            return []
        # A slow health channel must not lengthen the wait for the others.
        record_s = _RECORD_SAMPLES / max(traces[0].rate_hz, 20)
        self._silence_s = max(self._silence_s, WAIT_S + 2 * record_s)
        return self._assembler.add(traces, received_ns)

    def _negotiate(self, link: socket.socket) -> None:
        if not _ask(link, "HELLO", lines=2).lower().startswith("seedlink"):
            raise OSError("this is no SeedLink server")
        refused = []
        for (network, station), selectors in self._selectors.items():
            last = self._sequences.get((network, station))
            commands = [f"STATION {station} {network}", *(f"SELECT {each}" for each in selectors)]
            commands.append("DATA" if last is None else f"DATA {(last + 1) % _SEQUENCES:06X}")
            if not all(_ask(link, command).startswith("OK") for command in commands):
                refused.append(f"{network}.{station}")
        if len(refused) == len(self._selectors):
            raise OSError(f"the server does not offer {', '.join(refused)}")
        if refused:
            _log.warning("%s does not offer %s. Check `streams`.", self.name, ", ".join(refused))
        self._counts["refused_stations"] = len(refused)
        link.sendall(b"END\r")

    def _hang_up(self) -> None:
        link, self._socket = self._socket, None
        if link:
            link.close()


def _ask(link: socket.socket, command: str, lines: int = 1) -> str:
    link.sendall(f"{command}\r".encode())
    answer = b""
    while answer.count(b"\n") < lines:
        if not (more := link.recv(_LONGEST_LINE)) or len(answer) > _LONGEST_LINE:
            raise OSError(f"no answer to {command}")
        answer += more
    return answer.decode("latin-1")
