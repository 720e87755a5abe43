"""miniSEED 2 records, written without ObsPy, which a node may not have room for."""

import struct
from fractions import Fraction
from math import ceil, log10

from ..core.blocks import Trace
from ..core.times import TimeQuality, to_datetime
from ..firmware_bridge.traces import are_counts

RECORD_BYTES = 4096
_DATA_AT = 128
RECORD_SAMPLES = (RECORD_BYTES - _DATA_AT) // 4
_INT32, _FLOAT32 = 3, 4
_CLOCK_LOCKED, _TIME_QUESTIONABLE = 0x20, 0x80
_TIMING_PERCENT = {
    TimeQuality.LOCKED: 100,
    TimeQuality.STATED: 80,
    TimeQuality.HOLDOVER: 60,
    TimeQuality.HOST: 20,
}
_LARGEST_FACTOR = 32_767


def record(trace: Trace) -> bytes:
    """At most `RECORD_SAMPLES` samples, under codes that fit. Whole numbers are stored as such."""
    stream, samples, quality = trace.stream, trace.samples, trace.quality
    whole = are_counts(samples)
    # The header counts tenths of a millisecond, and blockette 1001 adds microseconds.
    ticks, microseconds = divmod((trace.start_ns + 500) // 1000 + 50, 100)
    start = to_datetime(ticks * 100_000)
    codes = f"{stream.station:5}{stream.location:2}{stream.channel:3}{stream.network:2}"
    header = struct.pack(
        ">8s12sHHBBBxHHhhxBBBiHH",
        *(b"000000D ", codes.encode(), start.year, start.timetuple().tm_yday),
        *(start.hour, start.minute, start.second, start.microsecond // 100, len(samples)),
        *_factor_and_multiplier(trace.rate_hz),
        _CLOCK_LOCKED if quality is TimeQuality.LOCKED else 0,
        0 if quality.usable else _TIME_QUESTIONABLE,
        *(3, 0, _DATA_AT, 48),
    )
    header += struct.pack(">HHBBBx", 1000, 56, _INT32 if whole else _FLOAT32, 1, 12)
    header += struct.pack(">HHBbxx", 1001, 64, _TIMING_PERCENT.get(quality, 0), microseconds - 50)
    header += struct.pack(">HHf4x", 100, 0, trace.rate_hz)
    body = samples.astype(">i4" if whole else ">f4").tobytes()
    return (header.ljust(_DATA_AT, b"\0") + body).ljust(RECORD_BYTES, b"\0")


def _factor_and_multiplier(rate_hz: float) -> tuple[int, int]:
    """The nearest that two 16-bit numbers come. Blockette 100 has the rate itself."""
    if rate_hz > _LARGEST_FACTOR:
        multiplier = min(10 ** ceil(log10(rate_hz / _LARGEST_FACTOR)), _LARGEST_FACTOR)
        return min(round(rate_hz / multiplier), _LARGEST_FACTOR), multiplier
    ratio = Fraction(rate_hz).limit_denominator(int(_LARGEST_FACTOR / max(rate_hz, 1)))
    return ratio.numerator, -ratio.denominator if ratio.denominator > 1 else 1
