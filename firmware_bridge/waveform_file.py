"""Reads one waveform file. ObsPy is loaded on first use, as a live node does without it."""

import bz2
import gzip
import io
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from math import inf
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from ..core.blocks import Trace
from ..core.errors import InputError
from ..core.streams import StreamId
from ..core.times import to_ns
from .irig.frames import ControlBits
from .irig.recordings import retimed
from .suds.reading import is_suds, read_suds
from .trace_names import completed
from .traces import blank_zero_fill, to_samples

# Even testing for a pickle runs its code. The others are bare numbers that much else resembles.
_NEVER_TRIED = ("PICKLE", "ALSEP_PSE", "ALSEP_WTN", "ALSEP_WTH", "CYBERSHAKE")
_SUDS = "SUDS"
_PACKED = (b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\xfd7zXZ", b"7z\xbc\xaf")
_DAMAGE = re.compile(r"end of file|last record|skip|integrity|corrupt|truncat", re.IGNORECASE)
_SMALLEST_RECORD_BYTES = 128
_UNPACKERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open}
_MAX_UNPACKED_BYTES = 1 << 30
# Slower is a log or a damaged header, whose samples would seem to span years.
_SLOWEST_HZ = 0.01
_STORABLE_S = (-4_417_977_600, 6_626_966_400)
"""1830 to 2180, which lies within what messages and databases hold."""
_READING = threading.Lock()


@dataclass(frozen=True, slots=True)
class Extent:
    """An unbroken stretch of one stream in a file."""

    stream: StreamId
    start_ns: int
    end_ns: int
    rate_hz: float


@dataclass(frozen=True, slots=True)
class Contents:
    format: str
    extents: list[Extent]
    traces: list[Trace]
    """Empty if only the headers were read."""
    damage: str | None
    """Why part of the file is lost."""


def read_file(
    path: Path,
    *,
    headers_only: bool = False,
    known_format: str | None = None,
    span_ns: tuple[int, int] | None = None,
    as_recorded: bool = False,
    control_bits: ControlBits | None = None,
) -> Contents:
    """Read a file, or at least `span_ns` of it. `InputError` gives the reason without the path.

    `as_recorded` keeps the samples' number type, and takes none of them for a filler.
    """
    try:
        with _complaints() as complaints, _unpacked(path) as plain:
            name = known_format or _recognise(plain)
            if name == _SUDS:
                return _read_suds(plain, headers_only, as_recorded, control_bits)
            recorded, damage = _read_with_obspy(plain, name, headers_only, span_ns)
    except InputError:
        raise
    except OSError as error:
        if error.strerror:
            raise InputError(f"can't be read: {error.strerror}") from None
        raise InputError(_damaged(error)) from None
    except Exception as error:  # ObsPy's readers raise every kind on damaged bytes
        raise InputError(_damaged(error)) from None
    damage = damage or next((_damaged(c) for c in complaints if _DAMAGE.search(c)), None)
    extents, traces = [], []
    for stream, trace in _named(recorded, path, name):
        if not (as_recorded or _is_storable(trace)):
            damage = damage or _damaged("some samples are dated outside 1830 to 2180")
            continue
        start_ns, rate_hz = trace.stats.starttime.ns, float(trace.stats.sampling_rate)
        end_ns = start_ns + to_ns(trace.stats.npts / rate_hz)
        extents.append(Extent(stream, start_ns, end_ns, rate_hz))
        if not headers_only:
            whole = Trace(stream, start_ns, rate_hz, trace.data)
            traces.append(whole if as_recorded else _without_fillers(whole))
    return Contents(name, extents, traces, damage)


def read_record(record: bytes) -> list[Trace] | None:
    """One miniSEED record. None if it is damaged, and empty if it holds a log."""
    try:
        with _complaints() as complaints:
            recorded = _plugin("MSEED", "readFormat")(io.BytesIO(record))
    except Exception:  # ObsPy raises every kind on damaged bytes
        return None
    if any(_DAMAGE.search(complaint) for complaint in complaints):
        return None
    if not all(map(_is_storable, recorded)):
        return None
    return [
        Trace(stream, t.stats.starttime.ns, float(t.stats.sampling_rate), to_samples(t.data))
        for stream, t in _named(list(recorded), Path("unnamed"), "MSEED")
    ]


def _is_storable(trace: Any) -> bool:
    start, end = trace.stats.starttime, trace.stats.endtime
    return bool(_STORABLE_S[0] <= start.timestamp and end.timestamp <= _STORABLE_S[1])


def _read_suds(
    path: Path, headers_only: bool, as_recorded: bool, control_bits: ControlBits | None
) -> Contents:
    """A file that has a time code, and no correction yet, is corrected from it."""
    file = read_suds(path.read_bytes())
    if file.damage and not file.traces:
        raise InputError(_damaged(file.damage))
    traces = file.traces if file.corrected else retimed(file.traces, control_bits) or file.traces
    extents = [Extent(t.stream, t.start_ns, t.end_ns, t.rate_hz) for t in traces]
    if not as_recorded:
        traces = [] if headers_only else [_without_fillers(trace) for trace in traces]
    return Contents(_SUDS, extents, traces, file.damage and _damaged(file.damage))


def _without_fillers(trace: Trace) -> Trace:
    samples = to_samples(trace.samples)
    if not trace.stream.is_time_code:
        blank_zero_fill(samples, trace.rate_hz)
    return replace(trace, samples=samples)


def _damaged(cause: object) -> str:
    detail = " ".join(str(cause).split())[:200] or type(cause).__name__
    return f"damaged or truncated ({detail}). Copy it again from its source"


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collects what ObsPy would print. Its hooks are global, so one thread reads at a time."""
    complaints: list[str] = []
    with _READING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # ObsPy's callback fails when libmseed's message about damage quotes a damaged name.
        hook = sys.unraisablehook
        sys.unraisablehook = lambda _: complaints.append("a corrupt record")
        try:
            yield complaints
        finally:
            sys.unraisablehook = hook
    complaints += (str(warning.message) for warning in caught)


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The file, or a scratch copy of what it holds if it is compressed."""
    unpack = _UNPACKERS.get(path.suffix.lower())
    if unpack is None:
        yield path
        return
    with unpack(path) as packed, NamedTemporaryFile() as plain:
        while chunk := packed.read(1 << 20):
            plain.write(chunk)
            if plain.tell() > _MAX_UNPACKED_BYTES:
                raise InputError("it unpacks to more than 1 GiB. Unpack it first")
        plain.flush()
        yield Path(plain.name)


@cache
def _plugin(name: str, verb: str) -> Callable[..., Any]:
    """A format's own function. `obspy.read` would take a name for a pattern or an address."""
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    package = ENTRY_POINTS["waveform"][name].dist.name
    function: Callable[..., Any] = buffered_load_entry_point(
        package, f"obspy.plugin.waveform.{name}", verb
    )
    return function


def _recognise(path: Path) -> str:
    with path.open("rb") as file:
        opening = file.read(12)
    if not opening:
        raise InputError("the file is empty")
    if is_suds(opening):
        return _SUDS

    from obspy.core.util.base import ENTRY_POINTS

    for name in ENTRY_POINTS["waveform"]:
        try:
            if name not in _NEVER_TRIED and _plugin(name, "isFormat")(str(path)):
                return str(name)
        except Exception:  # a format's test may trip over another format's bytes
            continue
    if opening.startswith(_PACKED):
        raise InputError("a compressed file or archive. Unpack it if it holds waveforms")
    raise InputError("not a waveform file in a known format, or cut short")


def _read_with_obspy(
    path: Path, name: str, headers_only: bool, span_ns: tuple[int, int] | None
) -> tuple[list[Any], str | None]:
    from obspy import UTCDateTime

    read = _plugin(name, "readFormat")
    options: dict[str, Any] = {"headonly": headers_only}
    if name in ("SAC", "SACXY"):
        # ObsPy would round the sample step to a microsecond, which is 0.2% at 6,000 samples/s.
        traces = list(read(str(path), round_sampling_interval=False, **options))
        for trace in traces:
            trace.stats.sampling_rate = _sac_rate_hz(float(trace.stats.sac.delta))
        return traces, None
    if name != "MSEED":
        return list(read(str(path), **options)), None
    if span_ns:
        options |= {"starttime": UTCDateTime(ns=span_ns[0]), "endtime": UTCDateTime(ns=span_ns[1])}
    try:
        traces = list(read(str(path), **options))
    except Exception as error:
        if not (traces := _sound_records(path, options)):
            raise
        return traces, _damaged(error)
    record_bytes = min((t.stats.mseed.record_length for t in traces), default=1)
    cut_short = path.stat().st_size % record_bytes and span_ns is None
    return traces, _damaged("it ends inside a record") if cut_short else None


def _sac_rate_hz(step_s: float) -> float:
    """The round rate or step that SAC's seven digits stand for, if there is one."""
    rounded_hz = (float(f"{1 / step_s:.5g}"), 1 / float(f"{step_s:.4g}"))
    return next((hz for hz in rounded_hz if abs(hz * step_s - 1) < 5e-7), 1 / step_s)


def _sound_records(path: Path, options: dict[str, Any]) -> list[Any]:
    """Read around the damage in miniSEED, by halving the parts that fail."""
    from obspy.io.mseed.util import get_record_information

    size = max(get_record_information(str(path))["record_length"], _SMALLEST_RECORD_BYTES)
    content = np.memmap(path, np.int8, mode="c")
    traces, parts = [], [(0, len(content) // size)]
    while parts:
        first, stop = parts.pop()
        try:
            traces += _plugin("MSEED", "readFormat")(content[first * size : stop * size], **options)
        except Exception:
            if stop - first > 1:
                middle = (first + stop) // 2
                parts += [(middle, stop), (first, middle)]
    return traces


def _named(recorded: list[Any], path: Path, name: str) -> Iterator[tuple[StreamId, Any]]:
    """The traces that hold samples, and not a log."""
    traces = [
        trace
        for trace in recorded
        if _SLOWEST_HZ <= trace.stats.sampling_rate < inf
        and trace.stats.npts
        and trace.data.dtype.kind in "iuf"
    ]
    keys = ("network", "station", "location", "channel")
    streams = [
        (StreamId(*(str(s[key]).strip("\0 ") for key in keys)), s.starttime.ns, s.endtime.ns)
        for s in (trace.stats for trace in traces)
    ]
    return zip(completed(streams, path, name), traces, strict=True)
