"""The triggered windows that the nodes have sent, joined again when read."""

import json
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.blocks import Trace
from ...core.messages import Window
from ...core.streams import StreamId
from ...core.times import to_ns
from ...core.wire import decode, encode

WINDOWS_FROM = "windows_from_ns"
"""The catalog remembers under this name the time before which it may lack windows."""

_LONGEST_S = 20.0
"""Longer windows are stored in parts, so that a search by time can use the index."""


class WindowStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, window: Window) -> None:
        whole = window.trace
        step = max(int(_LONGEST_S * whole.rate_hz), 1)
        for first in range(0, len(whole.samples), step):
            part = replace(
                whole, start_ns=whole.time_of(first), samples=whole.samples[first : first + step]
            )
            self._db.execute(
                "INSERT INTO windows VALUES (NULL, ?, ?, ?, ?)",
                (part.start_ns, part.end_ns, window.station, encode(Window(window.station, part))),
            )

    def between(
        self, start_ns: int, end_ns: int, stations: Sequence[str] | None = None
    ) -> dict[str, list[Trace]]:
        """By station, each unbroken stretch of each channel inside a span."""
        rows = self._db.execute(
            "SELECT body FROM windows WHERE start_ns BETWEEN ?1 AND ?2 AND end_ns > ?3"
            " AND (?4 = 'null' OR station IN (SELECT value FROM json_each(?4))) ORDER BY start_ns",
            (start_ns - to_ns(_LONGEST_S), end_ns, start_ns, json.dumps(stations)),
        )
        pieces: dict[tuple[str, StreamId], list[Trace]] = {}
        for (body,) in rows:
            window = decode(body)
            if isinstance(window, Window):
                pieces.setdefault((window.station, window.trace.stream), []).append(window.trace)
        waveforms: dict[str, list[Trace]] = {}
        for (station, _), traces in sorted(pieces.items()):
            inside = (trace.between(start_ns, end_ns) for trace in _join(traces))
            waveforms.setdefault(station, []).extend(t for t in inside if len(t.samples))
        return waveforms


def merged(*sets: Mapping[str, Sequence[Trace]]) -> dict[str, list[Trace]]:
    """Several sets of waveforms as one. A station's channels are told apart by their component."""
    pieces: dict[tuple[str, str], list[Trace]] = {}
    for waveforms in sets:
        for station, traces in waveforms.items():
            for trace in traces:
                pieces.setdefault((station, trace.stream.component), []).append(trace)
    whole: dict[str, list[Trace]] = {}
    for (station, _), traces in sorted(pieces.items()):
        whole.setdefault(station, []).extend(_join(sorted(traces, key=lambda t: t.start_ns)))
    return whole


def _join(traces: Iterable[Trace]) -> list[Trace]:
    """Traces of one channel, by start time. Overlaps are dropped and gaps stay gaps."""
    joined: list[Trace] = []
    for trace in traces:
        last = joined[-1] if joined else None
        if last and abs(trace.rate_hz / last.rate_hz - 1) < 1e-3:
            overlap = len(last.samples) - last.index_of(trace.start_ns)
            if overlap >= 0:
                joined[-1] = replace(last, samples=np.append(last.samples, trace.samples[overlap:]))
                continue
        joined.append(trace)
    return joined
