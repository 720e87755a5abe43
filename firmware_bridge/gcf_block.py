"""Decodes one block of Guralp Compressed Format (GCF). All of it is big-endian."""

import struct
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..core.blocks import Trace
from ..core.errors import WireError
from ..core.streams import StreamId
from ..core.times import NS_PER_S, TimeQuality
from .traces import part, to_samples

HEADER_BYTES = 16
MAX_BYTES = 1024
MAX_SAMPLES = 1000

_HEADER = struct.Struct(">4xIIxBBB")
_EPOCH_S = 627_264_000  # 1989-11-17
_DAY_S = 86_400
_DIFFERENCE_TYPES = {1: ">i4", 2: ">i2", 4: "i1"}
# Rate code: samples/s, and the parts of a second at which a block may start.
_CODED_RATES = {
    157: (0.1, 1),
    161: (0.125, 1),
    162: (0.2, 1),
    164: (0.25, 1),
    167: (0.5, 1),
    171: (400.0, 8),
    174: (500.0, 2),
    175: (800.0, 16),
    176: (1000.0, 4),
    179: (2000.0, 8),
    181: (4000.0, 16),
    182: (625.0, 5),
    191: (1250.0, 5),
    193: (2500.0, 10),
    194: (5000.0, 20),
}


@dataclass(frozen=True, slots=True, eq=False)
class StatusBlock:
    text: str


@dataclass(frozen=True, slots=True, eq=False)
class DataBlock:
    serial: str
    component: str
    tap: str
    start_ns: int
    """A leap second is dated like the second that follows it."""
    starts_in_leap: bool
    rate_hz: float
    counts: NDArray[np.int32]

    def traces(self, stream: StreamId) -> list[Trace]:
        """One trace, or two if the block runs on past the end of a leap second."""
        samples = to_samples(self.counts)
        if not self.starts_in_leap:
            return [Trace(stream, self.start_ns, self.rate_hz, samples, TimeQuality.LOCKED)]
        whole = Trace(stream, self.start_ns, self.rate_hz, samples, TimeQuality.LEAP)
        midnight_ns = self.start_ns - self.start_ns % (_DAY_S * NS_PER_S)
        inside = whole.index_of(midnight_ns + NS_PER_S)
        if not 0 < inside < len(samples):
            return [whole]
        after = Trace(stream, midnight_ns, self.rate_hz, samples[inside:], TimeQuality.LOCKED)
        return [part(whole, 0, inside), after]


def header_fits(header: bytes | bytearray, length: int) -> bool:
    """Whether a block of `length` bytes could start so. A block may be padded."""
    _, date, rate_code, layout, records = _HEADER.unpack_from(header)
    if rate_code == 0:
        return HEADER_BYTES + 4 * records <= length <= MAX_BYTES
    return (
        rate_code <= 250
        and date & 0x1FFFF <= _DAY_S + 1
        and layout & 7 in _DIFFERENCE_TYPES
        and (24 + 4 * records <= length <= MAX_BYTES or _is_packed(layout, records, length))
    )


def decode_block(block: bytes) -> DataBlock | StatusBlock:
    """Raises `WireError` if the block contradicts itself."""
    if len(block) < HEADER_BYTES or not header_fits(block, len(block)):
        raise WireError("the GCF header does not describe this block")
    stream_id, date, rate_code, layout, records = _HEADER.unpack_from(block)
    if rate_code == 0:
        text = block[HEADER_BYTES : HEADER_BYTES + 4 * records]
        return StatusBlock(text.decode("ascii", "replace"))
    rate_hz, parts = _CODED_RATES.get(rate_code, (float(rate_code), 1))
    day, second = divmod(date, 1 << 17)
    fraction = (layout >> 4) + 2 * (layout & 8) if parts > 1 else 0
    if fraction >= parts:
        raise WireError("the GCF start fraction is a second or more")
    start_ns = (_EPOCH_S + day * _DAY_S + second) * NS_PER_S + fraction * NS_PER_S // parts
    name = _base36(stream_id)
    counts = _counts(block, layout, records)
    return DataBlock(name[:4], name[4], name[5], start_ns, second >= _DAY_S, rate_hz, counts)


def _is_packed(layout: int, records: int, length: int) -> bool:
    return layout & 7 == 1 and length == 24 + 3 * records


def _counts(block: bytes, layout: int, records: int) -> NDArray[np.int32]:
    if not records:
        return np.empty(0, np.int32)
    packed = _is_packed(layout, records, len(block))
    if packed:
        # Each word is a difference below one stray byte, which the 24-bit total drops.
        differences = np.ndarray((records,), ">i4", block, offset=19, strides=(3,))
    else:
        differences = np.frombuffer(
            block, _DIFFERENCE_TYPES[layout & 7], records * (layout & 7), 20
        )
    counts = differences.astype(np.int32)
    counts[0] = struct.unpack_from(">i", block, HEADER_BYTES)[0]
    np.cumsum(counts, out=counts)
    if packed:
        counts = (counts << 8) >> 8
    if counts[-1] != struct.unpack_from(">i", block, 20 + records * (3 if packed else 4))[0]:
        raise WireError("the GCF differences do not add up to the last sample")
    return counts


@lru_cache(maxsize=256)
def _base36(number: int) -> str:
    return np.base_repr(number, 36).zfill(6)[-6:]
