"""Guralp Compressed Format blocks, and the frames that carry them on a serial line."""

import struct

import numpy as np

from ..core.arrays import Ints

_EPOCH_UNIX_S = 627_264_000
"""1989-11-17."""
_MAX_RECORDS = 250
_CODE_AND_TICKS_OF_RATE = {
    400: (171, 8),
    500: (174, 2),
    625: (182, 5),
    800: (175, 16),
    1000: (176, 4),
    1250: (191, 5),
    2000: (179, 8),
    2500: (193, 10),
    4000: (181, 16),
    5000: (194, 20),
}
"""A block starts on a tick, and a second has this many."""


def _code_and_ticks(rate_hz: int) -> tuple[int, int]:
    if rate_hz in _CODE_AND_TICKS_OF_RATE:
        return _CODE_AND_TICKS_OF_RATE[rate_hz]
    if not 1 <= rate_hz <= 125 and rate_hz not in (200, 250):
        raise ValueError(f"GCF has no rate of {rate_hz} samples/s")
    return rate_hz, 1


def samples_per_tick(rate_hz: int) -> int:
    return rate_hz // _code_and_ticks(rate_hz)[1]


def encode_blocks(
    system: str, stream: str, rate_hz: int, first_sample: int, samples: Ints
) -> list[bytes]:
    """Blocks of as many whole ticks as fit. `first_sample` counts from 1970 and is on a tick."""
    step = samples_per_tick(rate_hz)
    if first_sample % step:
        raise ValueError(f"at {rate_hz} samples/s a block starts on a multiple of {step} samples")
    blocks = []
    while len(samples):
        length = min(len(samples), 4 * _MAX_RECORDS // step * step)
        while (per_record := _per_record(samples[:length])) * _MAX_RECORDS < length:
            length = (length - 1) // step * step
        blocks.append(_block(system, stream, rate_hz, first_sample, samples[:length], per_record))
        first_sample, samples = first_sample + length, samples[length:]
    return blocks


def pack(block: bytes) -> bytes:
    """A block of 32-bit differences as a serial line may carry it, without their top bytes."""
    if block[14] & 7 != 1:
        return block
    words = np.frombuffer(block[20:-4], np.uint8).reshape(-1, 4)
    return block[:20] + words[:, 1:].tobytes() + block[-4:]


def frame(sequence: int, block: bytes) -> bytes:
    framed = struct.pack(">cBH", b"G", sequence % 256, len(block)) + block
    return framed + struct.pack(">H", sum(framed) % 65_536)


def _per_record(samples: Ints) -> int:
    """The most differences in a four-byte record that hold them and leave no record half full."""
    differences = np.diff(samples, prepend=samples[0])
    for count, limit in ((4, 2**7), (2, 2**15)):
        if len(samples) % count == 0 and -limit <= differences.min() <= differences.max() < limit:
            return count
    return 1


def _block(
    system: str, stream: str, rate_hz: int, first_sample: int, samples: Ints, per_record: int
) -> bytes:
    second, sample_of_second = divmod(first_sample, rate_hz)
    day, second_of_day = divmod(second - _EPOCH_UNIX_S, 86_400)
    tick = sample_of_second // samples_per_tick(rate_hz)
    header = struct.pack(
        ">IIIxBBBi",
        int(system, 36),
        int(stream, 36),
        day << 17 | second_of_day,
        _code_and_ticks(rate_hz)[0],
        tick % 16 << 4 | tick // 16 << 3 | per_record,
        len(samples) // per_record,
        samples[0],
    )
    differences = np.diff(samples, prepend=samples[0]).astype(f">i{4 // per_record}")
    return header + differences.tobytes() + struct.pack(">i", samples[-1])
