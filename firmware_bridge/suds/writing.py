"""Writes demultiplexed PC-SUDS: plain traces, or an event merged from every node's records."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import hypot

from ...core.blocks import Trace
from ...core.events import AUTOMATIC, Arrival, Event
from ...core.streams import StreamId
from ...core.times import NS_PER_S
from ..short_codes import ShortCodes, Widths
from ..traces import are_counts, present_parts
from . import structures
from .structures import NO_LETTER, NO_NUMBER, NO_TIME, Type

SUDS = Widths(4, 5, 0, 1)
_NO = NO_NUMBER
_PHASES = {"P": 50, "S": 100}
_FIRST_MOTIONS = {1: b"U", -1: b"D", 0: NO_LETTER}
_WEIGHT_LIMITS_S = (0.002, 0.005, 0.02)
"""A pick within the first has weight 0, the best. One that was left out has 4."""


def traces_as_suds(
    traces: Iterable[Trace], codes: ShortCodes | None = None, *, corrected: bool = False
) -> bytes:
    """Times are written as they are. `corrected` keeps a reader from applying a time code again."""
    codes = codes or ShortCodes(SUDS)
    named: set[StreamId] = set()
    pieces = []
    for trace in (present for each in traces for present in present_parts(each)):
        identity, samples = _identity(codes.of(trace.stream)), trace.samples
        sort = b"l" if are_counts(samples) else b"d" if samples.dtype.itemsize == 8 else b"f"
        if trace.stream not in named:
            sensor = b"t" if trace.stream.is_time_code else NO_LETTER
            station = structures.STATIONCOMP.pack(
                *(identity, _NO, _NO, _NO, _NO, _NO, NO_LETTER * 4, _NO),
                *(b"_" + sensor + sort + b"d_g", _NO, _NO, _NO, len(named), _NO, NO_TIME, 0, 0),
            )
            pieces.append(_tagged(Type.STATIONCOMP, station))
            named.add(trace.stream)
        header = structures.DESCRIPTRACE.pack(
            *(identity, trace.start_ns / NS_PER_S, 0, sort, NO_LETTER, _NO, _NO, len(samples)),
            *(trace.rate_hz, _NO, _NO, _NO, _NO, 0, 0),
        )
        data = samples.astype(structures.SAMPLE_TYPES[sort]).tobytes()
        pieces.append(_tagged(Type.DESCRIPTRACE, header, data))
    time_code = min((stream for stream in named if stream.is_time_code), default=None)
    if corrected and time_code:
        nothing_more = structures.TIMECORRECTION.pack(
            _identity(codes.of(time_code)), 0, 0, b"4", NO_LETTER, NO_TIME, _NO
        )
        pieces.append(_tagged(Type.TIMECORRECTION, nothing_more))
    return b"".join(pieces)


def event_as_suds(
    event: Event,
    waveforms: Mapping[str, Sequence[Trace]],
    latitude_longitude: tuple[float, float] | None = None,
) -> bytes:
    """One file with an event's origin, its P and S picks, and its traces by station.

    PC-SUDS has no place for a mine grid, so a comment gives x, y and z, and any shortened codes.
    """
    codes, origin = ShortCodes(SUDS), event.solution.origin
    traces = [
        replace(trace, stream=replace(trace.stream, station=station))
        for station, its_traces in waveforms.items()
        for trace in its_traces
    ]
    recorded = traces_as_suds(traces, codes)
    by_preference = sorted(traces, key=lambda trace: trace.stream.component == "Z")
    streams = {trace.stream.station: trace.stream for trace in by_preference}
    features = []
    for arrival in origin.arrivals:
        station = arrival.pick.station
        if arrival.phase:
            stream = codes.of(streams.get(station, StreamId("", station, "", "Z")))
            features.append(_feature(arrival, stream, event.solution.author == AUTOMATIC))
    lines = [
        f"minequake event {event.id}, version {event.version}, {event.solution.event_type}",
        f"Mine grid, metres: x {origin.x:.1f} y {origin.y:.1f} z {origin.z:.1f}",
        *(
            f"{new.station} is {old}"
            for old, new in codes.given.items()
            if old.station != new.station
        ),
    ]
    text = "\n".join(lines).encode("ascii", "backslashreplace")[:32_000]
    comment = _tagged(Type.COMMENT, structures.COMMENT.pack(_NO, _NO, len(text), _NO), text)
    return _origin(event, latitude_longitude) + comment + b"".join(features) + recorded


def _origin(event: Event, latitude_longitude: tuple[float, float] | None) -> bytes:
    origin, magnitude = event.solution.origin, event.solution.size.magnitude
    used = [arrival for arrival in origin.arrivals if arrival.used]
    counts = [
        sum(a.phase == phase for a in group) for phase in "PS" for group in (origin.arrivals, used)
    ]
    level_m = None
    if origin.error_x is not None and origin.error_y is not None:
        level_m = hypot(origin.error_x, origin.error_y)
    errors = (_NO if e is None else e / 1000 for e in (level_m, origin.error_z, origin.residual_ms))
    structure = structures.ORIGIN.pack(
        *(event.id % 2**31, _NO, NO_LETTER * 6, _NO, origin.time_ns / NS_PER_S),
        *(*(latitude_longitude or (_NO, _NO)), -origin.z / 1000, *errors, b"", _NO, _NO),
        *(len({arrival.pick.station for arrival in used}), *counts, _NO, _NO, _NO),
        *(_NO if magnitude is None else magnitude, _NO, _NO, NO_TIME),
    )
    return _tagged(Type.ORIGIN, structure)


def _feature(arrival: Arrival, stream: StreamId, automatic: bool) -> bytes:
    pick = arrival.pick
    error_s = hypot(pick.onset_error_s or 0, pick.clock_error_s)
    weight = sum(error_s > limit_s for limit_s in _WEIGHT_LIMITS_S) if arrival.used else 4
    structure = structures.FEATURE.pack(
        *(_identity(stream), _PHASES[arrival.phase or pick.phase], NO_LETTER),
        *(_FIRST_MOTIONS[pick.polarity], _NO if pick.snr is None else round(min(pick.snr, 32_767))),
        *(b"a" if automatic else b"i", str(weight).encode(), NO_LETTER, NO_LETTER, _NO),
        *(pick.time_ns / NS_PER_S, _NO, _NO, NO_TIME, _NO, _NO),
    )
    return _tagged(Type.FEATURE, structure)


def _identity(stream: StreamId) -> bytes:
    component = stream.channel.encode() or NO_LETTER
    return structures.IDENTITY.pack(stream.network.encode(), stream.station.encode(), component, 0)


def _tagged(kind: Type, structure: bytes, data: bytes = b"") -> bytes:
    return structures.TAG.pack(structures.SYNC, kind, len(structure), len(data)) + structure + data
