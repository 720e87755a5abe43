"""Reads PC-SUDS, multiplexed or not, with the time and rate corrections that it holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.blocks import Trace
from ...core.streams import StreamId
from ...core.times import NS_PER_S, to_ns
from ..irig.decoder import Decoder
from . import structures
from .structures import NO_NUMBER, NO_TIME, SAMPLE_TYPES, SYNC, TAG, Type

_DECODED = (b"4", b"5")
_TRIED_S = 30
_LATEST_S = 2**32
_RATES_HZ = (0.01, 1e7)
_LARGEST_RATE_CHANGE = 0.1


class _Damage(Exception):
    pass


@dataclass(frozen=True, slots=True)
class SudsFile:
    traces: list[Trace]
    """Their samples keep the file's number type."""
    corrected: bool
    damage: str | None
    """Why the rest of the file is lost."""


@dataclass(slots=True)
class _Run:
    """Samples of one or more streams, shaped (streams, time), as the recorder dated them."""

    streams: tuple[StreamId, ...]
    start_s: float
    rate_hz: float
    parts: list[NDArray[Any]]
    length: int
    correction: tuple[float, float] | None = None
    """To add to the time and to the rate."""


@dataclass(slots=True)
class _Parsed:
    stations: list[StreamId] = field(default_factory=list)
    time_codes: set[StreamId] = field(default_factory=set)
    runs: list[_Run] = field(default_factory=list)
    correction: tuple[float, float] | None = None
    found_right: bool = False
    """A time code was decoded, and left nothing to add."""


def is_suds(opening: bytes) -> bool:
    if len(opening) < TAG.size:
        return False
    sync, kind, length, data_length = TAG.unpack_from(opening)
    return bool(sync == SYNC and 0 < kind < 256 and 0 < length < 65_536 and data_length >= 0)


def read_suds(content: bytes) -> SudsFile:
    """Never raises, whatever the bytes."""
    parsed, damage = _Parsed(), None
    try:
        for kind, structure, data in _structures(memoryview(content)):
            _take(parsed, kind, structure, data)
    except _Damage as error:
        damage = str(error)
    traces = [trace for run in parsed.runs for trace in _traces(run, parsed)]
    corrected = bool(parsed.correction or any(run.correction for run in parsed.runs))
    return SudsFile(traces, corrected or parsed.found_right, damage)


def _structures(content: memoryview) -> Iterator[tuple[int, memoryview, memoryview]]:
    place = 0
    # DOS programs pad a file, or end it with Ctrl-Z.
    end = len(bytes(content).rstrip(b"\0\x1a"))
    while place < end:
        if place + TAG.size > len(content):
            raise _Damage(f"it ends inside the tag at byte {place}")
        sync, kind, length, data_length = TAG.unpack_from(content, place)
        if sync != SYNC or length < 0 or data_length < 0:
            raise _Damage(f"there is no PC-SUDS tag at byte {place}")
        data_at = place + TAG.size + length
        if data_at + data_length > len(content):
            raise _Damage(f"it ends inside the structure at byte {place}")
        yield kind, content[place + TAG.size : data_at], content[data_at : data_at + data_length]
        place = data_at + data_length


def _take(parsed: _Parsed, kind: int, structure: memoryview, data: memoryview) -> None:
    if kind == Type.STATIONCOMP:
        stream = _stream(_fields(structures.STATIONCOMP, structure)[0])
        parsed.stations.append(stream)
        if structure[structures.SENSOR_AT] == ord("t"):
            parsed.time_codes.add(stream)
    elif kind == Type.MUXDATA:
        _take_multiplexed(parsed, structure, data)
    elif kind == Type.DESCRIPTRACE:
        name, start_s, _, sort, _, _, _, count, rate_hz, *rest = _fields(
            structures.DESCRIPTRACE, structure
        )
        samples = _samples(data, sort)
        if count > len(samples):
            raise _Damage(f"a trace has {len(samples)} of its {count} samples")
        samples = samples[None, : count if count >= 0 else None]
        _check_timing(start_s, rate_hz)
        correction = _correction(*rest[-2:])
        run = _Run((_stream(name),), start_s, rate_hz, [samples], samples.size, correction)
        parsed.runs.append(run)
    elif kind == Type.TIMECORRECTION:
        _, add_s, add_hz, result, *_ = _fields(structures.TIMECORRECTION, structure)
        # Several are alternatives, and never add up.
        if result in _DECODED and parsed.correction is None:
            parsed.correction = _correction(add_s, add_hz)
            parsed.found_right |= add_s == add_hz == 0


def _take_multiplexed(parsed: _Parsed, structure: memoryview, data: memoryview) -> None:
    _, start_s, _, channels, rate_hz, sort, *_, block = _fields(structures.MUXDATA, structure)
    _check_timing(start_s, rate_hz)
    samples, block = _samples(data, sort), max(block, 1)
    if not 0 < channels <= len(parsed.stations):
        raise _Damage(f"{channels} channels are multiplexed, and {len(parsed.stations)} named")
    if len(samples) % (channels * block):
        raise _Damage("multiplexed samples do not fill their blocks")
    if not len(samples):
        return
    rows = samples.reshape(-1, channels, block).swapaxes(0, 1).reshape(channels, -1)
    streams = tuple(parsed.stations[:channels])
    last = parsed.runs[-1] if parsed.runs else None
    if (
        last
        and (last.streams, last.rate_hz, last.parts[0].dtype) == (streams, rate_hz, rows.dtype)
        and abs((start_s - last.start_s) * rate_hz - last.length) < 0.5
    ):
        last.parts.append(rows)
        last.length += rows.shape[1]
    else:
        parsed.runs.append(_Run(streams, start_s, rate_hz, [rows], rows.shape[1]))


def _traces(run: _Run, parsed: _Parsed) -> Iterator[Trace]:
    add_s, add_hz = run.correction or parsed.correction or (0.0, 0.0)
    rate_hz = run.rate_hz + (add_hz if abs(add_hz) < _LARGEST_RATE_CHANGE * run.rate_hz else 0)
    if not run.correction:
        # The file's correction is for its first sample, and the clock drifts from there.
        add_s += (run.start_s - parsed.runs[0].start_s) * (run.rate_hz / rate_hz - 1)
    # A 64-bit float holds such a time to a tenth of a microsecond.
    start_ns = int(run.start_s) * NS_PER_S + to_ns(round(run.start_s % 1 + add_s, 6))
    for stream, row in zip(run.streams, np.hstack(run.parts), strict=True):
        if stream in parsed.time_codes and not stream.is_time_code and _is_irig(row, rate_hz):
            stream = StreamId(stream.network, stream.station, "", "IRG")
        if len(row):
            yield Trace(stream, start_ns, rate_hz, row)


def _is_irig(samples: NDArray[Any], rate_hz: float) -> bool:
    """Real files mark some seismometers as time codes, so the mark alone is not believed."""
    decoder, opening = Decoder(rate_hz), samples[: round(_TRIED_S * rate_hz)]
    return len(opening) > rate_hz / 2 and bool(decoder.push(0, opening) or decoder.finish())


def _fields(layout: Struct, structure: memoryview) -> tuple[Any, ...]:
    if len(structure) < layout.size:
        raise _Damage(f"a structure has {len(structure)} of its {layout.size} bytes")
    return layout.unpack_from(structure)


def _stream(identity: bytes) -> StreamId:
    network, station, component = (
        text.split(b"\0")[0].decode("latin-1").strip()
        for text in structures.IDENTITY.unpack(identity)[:3]
    )
    return StreamId(network, station, "", component.strip("_"))


def _samples(data: memoryview, sort: bytes) -> NDArray[Any]:
    if sort not in SAMPLE_TYPES:
        raise _Damage(f"samples of the type {sort.decode('latin-1')!r} can't be read")
    number = np.dtype(SAMPLE_TYPES[sort])
    samples = np.frombuffer(data, number, len(data) // number.itemsize)
    return samples >> 4 if sort == b"r" else samples


def _check_timing(start_s: float, rate_hz: float) -> None:
    if not (NO_TIME < start_s < _LATEST_S and _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]):
        raise _Damage("some samples have no time or no rate")


def _correction(add_s: float, add_hz: float) -> tuple[float, float] | None:
    add_s, add_hz = (
        value if abs(value) < -NO_TIME and value != NO_NUMBER else 0.0 for value in (add_s, add_hz)
    )
    return (add_s, add_hz) if add_s or add_hz else None
