"""Finds the miniSEED records in a SeedLink 3 stream: SL, six hex digits, and 512 bytes."""

import re
import struct
from dataclasses import dataclass

RECORD_BYTES = 512
_LEAD_BYTES = 8
_START = re.compile(rb"SL([0-9A-Fa-f]{6})[0-9 \0]{6}[DRQM]")
_START_BYTES = 15
_FIXED_HEADER_BYTES = 48


@dataclass(frozen=True, slots=True)
class Packet:
    sequence: int
    record: bytes

    @property
    def station(self) -> tuple[str, str]:
        """Network and station."""
        text = self.record[:20].decode("latin-1")
        return text[18:20].strip(), text[8:13].strip()

    @property
    def is_sound(self) -> bool:
        """Whether its blockettes run forward, and one of them says that it is this long."""
        order = ">" if 1900 <= int.from_bytes(self.record[20:22]) <= 2100 else "<"
        (place,), earliest = struct.unpack_from(f"{order}H", self.record, 46), _FIXED_HEADER_BYTES
        sized = False
        while earliest <= place <= RECORD_BYTES - 8:
            kind, following = struct.unpack_from(f"{order}HH", self.record, place)
            sized |= kind == 1000 and 1 << self.record[place + 6] == RECORD_BYTES
            place, earliest = following, place + 4
        return sized and place == 0


class PacketFinder:
    """Holds at most one packet's bytes between calls."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, received: bytes) -> list[Packet]:
        held, place = self._held + received, 0
        packets: list[Packet] = []
        while match := _START.search(held, place):
            end = match.start() + _LEAD_BYTES + RECORD_BYTES
            if end > len(held):
                self._held = held[match.start() :]
                return packets
            packets.append(Packet(int(match[1], 16), held[end - RECORD_BYTES : end]))
            place = end
        self._held = held[max(place, len(held) - _START_BYTES) :]
        return packets
