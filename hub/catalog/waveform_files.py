"""Each event's merged waveforms, as one miniSEED file."""

import io
import itertools
import re
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.blocks import Trace
from ...core.databases import transaction
from ...core.streams import StreamId
from ...core.whole_files import replacing

_EVENTS_IN_A_FOLDER = 1000
_SEED_STATION = re.compile(r"[A-Za-z0-9]{1,5}")
# Steim-2 holds differences of 30 bits.
_STEIM_LIMIT = 2**28


class WaveformFiles:
    """miniSEED holds five ASCII characters of a station's code, so others get a short one."""

    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._db, self._folder = connection, folder

    def path_of(self, event_id: int) -> Path:
        return self._folder / f"{event_id // _EVENTS_IN_A_FOLDER:04d}" / f"{event_id}.mseed"

    def write(self, event_id: int, waveforms: Mapping[str, Sequence[Trace]]) -> None:
        """The file is replaced in one step, so a crash leaves the old one or the new."""
        import obspy

        codes = {station: self.seed_code(station) for station in waveforms}
        traces = [
            obspy.Trace(*as_seed(trace, codes[station]))
            for station, stretches in waveforms.items()
            for trace in stretches
        ]
        if not traces:
            return
        content = io.BytesIO()
        # ObsPy warns of a file with two encodings, so each kind of sample is written apart.
        for kind in (np.int32, np.float32):
            if alike := [trace for trace in traces if trace.data.dtype == kind]:
                obspy.Stream(alike).write(content, "MSEED", reclen=512)
        with replacing(self.path_of(event_id)) as draft:
            draft.write_bytes(content.getbuffer())

    def read(self, event_id: int) -> dict[str, list[Trace]]:
        """By the station list's codes. Empty if the event has no file."""
        try:
            content = self.path_of(event_id).read_bytes()
        except FileNotFoundError:
            return {}
        import obspy

        stations = dict(self._db.execute("SELECT code, station FROM seed_codes"))
        waveforms: dict[str, list[Trace]] = {}
        for trace in obspy.read(io.BytesIO(content), "MSEED"):
            stats = trace.stats
            station = stations.get(stats.station, stats.station)
            stream = StreamId(stats.network, station, stats.location, stats.channel)
            waveforms.setdefault(station, []).append(
                Trace(
                    stream, stats.starttime.ns, stats.sampling_rate, trace.data.astype(np.float32)
                )
            )
        return waveforms

    def seed_code(self, station: str) -> str:
        row = self._db.execute(
            "SELECT code FROM seed_codes WHERE station = ?", (station,)
        ).fetchone()
        if row:
            return str(row[0])
        with transaction(self._db):
            known = dict(self._db.execute("SELECT station, code FROM seed_codes"))
            stem = _ascii(station)
            numbered = (f"{stem[: 5 - len(str(n))]}{n}" for n in itertools.count(1))
            choices = itertools.chain([station] * bool(_SEED_STATION.fullmatch(station)), numbered)
            known[station] = next(code for code in choices if code not in known.values())
            self._db.execute(
                "INSERT OR IGNORE INTO seed_codes VALUES (?, ?)", (station, known[station])
            )
        return str(known[station])


def as_seed(trace: Trace, station_code: str) -> tuple[NDArray[Any], dict[str, Any]]:
    from obspy import UTCDateTime

    samples, stream = trace.samples, trace.stream
    counts = np.abs(samples).max() < _STEIM_LIMIT and np.array_equal(samples, np.rint(samples))
    header = {
        "network": _ascii(stream.network)[:2],
        "station": station_code,
        "location": _ascii(stream.location)[:2],
        "channel": _ascii(stream.sensor.band)[:2] + _ascii(stream.component),
        "starttime": UTCDateTime(ns=trace.start_ns),
        "sampling_rate": trace.rate_hz,
    }
    return samples.astype(np.int32 if counts else np.float32), header


def _ascii(code: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", code)
