"""Real recordings as the ground that the rig's boards sample."""

import logging
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.arrays import Samples, true_runs
from ..core.blocks import Trace
from ..core.errors import InputError
from ..core.site import load_site
from ..core.tables import ENERGY, LENGTH, Column, read_table
from ..core.times import NS_PER_S, to_ns
from .irig_signal import IrigSignal
from .layout import Geophone
from .mine import DEFAULT_START_NS
from .recordings import choose_sensors, find_recordings, read_recordings
from .scenario import ReplaySettings, Scenario
from .truth import MATCH_M, MATCH_S, Known, Truth

_log = logging.getLogger(__name__)

_PAUSE_S = 6.0
"""Before each stretch of data. At the start, it lets IRIG-B lock."""
_LEAD_S = _PAUSE_S / 2
"""A triggered record may start this long after its event's origin."""
_SLOW_CODE_LOCK_S = 36.0
_LAST_S = 1.0
_COLUMNS = (
    Column("time", "time", ("origin time", "event time", "date time", "timestamp")),
    Column("x", "number", ("east", "easting"), units=LENGTH),
    Column("y", "number", ("north", "northing"), units=LENGTH),
    Column("z", "number", ("elevation", "elev", "rl"), units=LENGTH),
    Column("energy_j", "number", ("energy",), required=False, units=ENERGY),
)


def time_code_for(rate_hz: float) -> IrigSignal:
    """The most exact one that a board of this rate can record."""
    if rate_hz >= 3000:
        return IrigSignal()
    return IrigSignal("B" if rate_hz >= 500 else "E", carrier_hz=0)


class Replay:
    """A `Ground`. Long times with no data are cut short, and a missing sample is NaN."""

    def __init__(self, scenario: Scenario, settings: ReplaySettings) -> None:
        """Raises `InputError`."""
        self.start_ns = DEFAULT_START_NS
        self._site_path, self._site = settings.site, load_site(settings.site)
        index = find_recordings(settings.waveforms)
        sensors = choose_sensors(index, self._site)
        self.geophones: dict[str, Geophone] = {g.station.code: g for g in sensors.values()}
        index = index.select(lambda stream: stream.sensor in sensors and not stream.is_time_code)
        slow = any(time_code_for(g.rate_hz).letter == "E" for g in sensors.values())
        time_s = _SLOW_CODE_LOCK_S if slow else _PAUSE_S
        limit_s = scenario.duration_s if "duration_s" in scenario.model_fields_set else math.inf
        self._stretches: list[tuple[int, int, float]] = []
        """The start and end of each as recorded, and its start in mine time."""
        self._pieces: dict[str, list[tuple[int, int, Samples]]] = defaultdict(list)
        """The row, first sample number and samples of each trace."""
        for start_ns, end_ns in _joined(index.spans()):
            if time_s >= limit_s:
                break
            end_ns = start_ns + to_ns(min((end_ns - start_ns) / NS_PER_S, limit_s - time_s))
            self._stretches.append((start_ns, end_ns, time_s))
            for trace in read_recordings(index, start_ns, end_ns, self._held_samples):
                self._lay(trace, sensors[trace.stream.sensor])
            time_s += (end_ns - start_ns) / NS_PER_S + _PAUSE_S
        if not self._stretches:
            raise InputError(f"the recordings start at {time_s:g} s. Raise 'duration_s'.")
        duration_s = round(time_s - _PAUSE_S + _LAST_S, 1)
        self.scenario = scenario.model_copy(update={"duration_s": duration_s})
        self.reference = tuple(self._read_events(settings.events)) if settings.events else None

    def counts(self, code: str, first: int, stop: int) -> Samples:
        shape = (len(self.geophones[code].components), stop - first)
        counts = np.full(shape, np.nan, np.float32)
        for row, start, samples in self._pieces[code]:
            if start < stop and start + len(samples) > first:
                part = samples[max(first - start, 0) : stop - start]
                counts[row, max(start - first, 0) :][: len(part)] = part
        return counts

    def time_ns(self, time_s: float) -> int:
        return self.start_ns + to_ns(time_s)

    def write_site(self, folder: Path) -> Path:
        """The mine's own file serves as it is."""
        return self._site_path

    def truth(self) -> Truth:
        """A reference is only another estimate, and a larger network has larger errors."""
        match_m = max(MATCH_M, self._site.stations.aperture_m / 4)
        return Truth(
            self.start_ns,
            self.scenario.duration_s,
            self.reference or (),
            has_events=self.reference is not None,
            match_s=max(MATCH_S, match_m / self._site.settings.velocity.vp),
            match_m=match_m,
            blanks={code: self._blanks(code) for code in self.geophones},
            cuts=[(at_s - _LEAD_S, ns - to_ns(_LEAD_S)) for ns, _, at_s in self._stretches],
        )

    @property
    def _held_samples(self) -> int:
        return sum(len(piece[2]) for pieces in self._pieces.values() for piece in pieces)

    def _lay(self, trace: Trace, geophone: Geophone) -> None:
        row = geophone.components.find(trace.stream.component)
        if row >= 0 and math.isclose(trace.rate_hz, geophone.rate_hz, rel_tol=1e-4):
            start_ns, _, time_s = self._stretches[-1]
            first = round((time_s + (trace.start_ns - start_ns) / NS_PER_S) * geophone.rate_hz)
            self._pieces[geophone.station.code].append((row, first, trace.samples))

    def _blanks(self, code: str) -> list[tuple[float, float]]:
        rate_hz = self.geophones[code].rate_hz
        counts = self.counts(code, 0, math.ceil(self.scenario.duration_s * rate_hz))
        return [(a / rate_hz, b / rate_hz) for a, b in true_runs(np.isnan(counts.sum(axis=0)))]

    def _read_events(self, path: Path) -> Iterator[Known]:
        table = read_table(path, _COLUMNS, zone=self._site.settings.time_zone)
        places = np.column_stack([table.numbers(axis) for axis in "xyz"]).tolist()
        times_ns, energies_j = table.times_ns("time").tolist(), table.numbers("energy_j").tolist()
        leads_ns = [start_ns - to_ns(_LEAD_S) for start_ns, _, _ in self._stretches]
        outside = 0
        for time_ns, (x, y, z), energy_j in sorted(zip(times_ns, places, energies_j, strict=True)):
            number = bisect_right(leads_ns, time_ns) - 1
            start_ns, end_ns, time_s = self._stretches[number]
            if number < 0 or time_ns >= end_ns:
                outside += 1
                continue
            time_s += (time_ns - start_ns) / NS_PER_S
            yield Known(time_s, (x, y, z), energy_j if energy_j > 0 else None)
        if outside and outside == len(table):
            raise InputError(f"{path}: no event lies within the recordings. Check the time zone.")
        if outside:
            _log.warning(
                "%s: %d events lie outside the recordings, and are left out.", path, outside
            )


def _joined(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A short break keeps its length, as one event's records may lie on both sides of it."""
    joined = spans[:1]
    for start_ns, end_ns in spans[1:]:
        if start_ns - joined[-1][1] < to_ns(_PAUSE_S):
            start_ns = joined.pop()[0]
        joined.append((start_ns, end_ns))
    return joined
