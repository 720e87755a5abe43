"""Each station's record of an event, as ground motion with its P and S windows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.blocks import Trace
from ...core.clipping import is_clipped
from ...core.events import Origin
from ...core.stations import Component, Station
from ..location.network import Network
from .motion import ground_velocity
from .phases import PhaseTimes, phase_times

ENOUGH_RECORDS = 30
"""Unclipped ones. More would cost time, and hardly move a median."""
_MIN_NOISE_SAMPLES = 10
_FREE_SURFACE_GAIN = 2.0
_MEDIAN_OF_SQUARED_NORMAL = 0.455

Waveforms = Mapping[str, Sequence[Trace]]
"""By station code, in counts."""


@dataclass(frozen=True, eq=False)
class StationRecord:
    """`p`, `s` and `end` are sample numbers. The samples may run on past `end`."""

    station: Station
    times: PhaseTimes
    rate_hz: float
    components: tuple[Component, ...]
    velocity: Floats
    """Shaped (components, time). In m/s if `calibrated`, and else in counts."""
    p: int
    s: int
    end: int
    low_hz: float
    """The lowest frequency that the correction of the response has left whole."""
    clipped: bool
    coded_as_accelerometer: bool = False
    """By its channels' codes, whatever the station list says."""

    @property
    def calibrated(self) -> bool:
        return all(component.sensitivity for component in self.components)

    @property
    def uncorrected(self) -> bool:
        return any(c.sensor == "geophone" and not c.response for c in self.components)

    @property
    def to_whole_wave(self) -> float:
        """Turns power summed over the components into that of the wave in the rock.

        Each missing component is taken to hold as much as those present.
        """
        surface = 1 if self.station.underground else _FREE_SURFACE_GAIN
        return 3 / len(self.components) / surface**2

    @cached_property
    def power(self) -> Floats:
        """The squared velocity at each sample, summed over the components."""
        power: Floats = np.square(self.velocity).sum(axis=0)
        return power

    @cached_property
    def noise_power(self) -> float:
        """The mean square before P, summed over the components. A stray pulse adds nothing."""
        medians = np.partition(self.velocity[:, : self.p] ** 2, self.p // 2)[:, self.p // 2]
        return float(medians.sum()) / _MEDIAN_OF_SQUARED_NORMAL


def station_records(
    network: Network, origin: Origin, waveforms: Waveforms, later: Sequence[Origin]
) -> list[StationRecord]:
    """Those with some noise before P and the start of S, nearest first.

    `later` events end the windows. Farther stations are left out once there are enough.
    """
    place = (origin.x, origin.y, origin.z)
    stations = [station for station in network.stations if waveforms.get(station.code)]
    if not stations:
        return []
    stations.sort(key=lambda station: math.dist((station.x, station.y, station.z), place))
    any_gain = any(station.sensitivity for station in stations)
    records, sound = [], 0
    for station, times in zip(stations, phase_times(network, origin, stations, later), strict=True):
        if record := _best_record(station, times, waveforms[station.code]):
            records.append(record)
            sound += not record.clipped and record.calibrated == any_gain
        if sound == ENOUGH_RECORDS:
            break
    return records


def _best_record(
    station: Station, times: PhaseTimes, traces: Sequence[Trace]
) -> StationRecord | None:
    """Of a station's sensors."""
    sensors: dict[object, list[Trace]] = {}
    for trace in traces:
        if whole := _unbroken(trace, times):
            sensors.setdefault((trace.stream.sensor, round(trace.rate_hz)), []).append(whole)
    choices = (_record(station, times, channels) for channels in sensors.values())
    return max(choices, key=lambda r: (r.calibrated, not r.clipped, r.velocity.size), default=None)


def _unbroken(trace: Trace, times: PhaseTimes) -> Trace | None:
    """The stretch around P with no missing sample, if it is long enough and not dead."""
    p = trace.index_of(times.p_ns)
    missing = np.flatnonzero(~np.isfinite(trace.samples))
    first = int(missing[missing < p].max(initial=-1)) + 1
    stop = int(missing[missing >= p].min(initial=len(trace.samples)))
    s = trace.index_of(times.s_ns)
    # A record that stops short of the end will do, if it holds the strong start of S.
    if p - first < _MIN_NOISE_SAMPLES or stop <= s + (s - p) // 2 + 1:
        return None
    whole = trace.between(trace.time_of(first), trace.time_of(stop))
    return whole if np.ptp(whole.samples) else None


def _record(station: Station, times: PhaseTimes, traces: list[Trace]) -> StationRecord:
    components = tuple(station.component(trace.stream.channel) for trace in traces)
    if sized := tuple(component for component in components if component.sensitivity):
        traces = [trace for trace, c in zip(traces, components, strict=True) if c.sensitivity]
        components = sized
    onsets = [trace.index_of(times.p_ns) for trace in traces]
    p, rate_hz = min(onsets), traces[0].rate_hz
    after = min(len(trace.samples) - onset for trace, onset in zip(traces, onsets, strict=True))
    s, end = (p + round((t - times.p_ns) * 1e-9 * rate_hz) for t in (times.s_ns, times.end_ns))
    end = min(max(end, p), p + after)
    rows, low_hz, clipped = [], 0.0, False
    for trace, onset, component in zip(traces, onsets, components, strict=True):
        samples = trace.samples[onset - p : onset + after]
        clipped = clipped or is_clipped(samples[p:end])
        counts = samples.astype(float)
        row, lowest_hz = ground_velocity(counts - counts[:p].mean(), rate_hz, component)
        rows.append(row)
        low_hz = max(low_hz, lowest_hz)
    coded = traces[0].stream.sensor.is_accelerometer
    return StationRecord(
        station, times, rate_hz, components, np.array(rows), p, s, end, low_hz, clipped, coded
    )
