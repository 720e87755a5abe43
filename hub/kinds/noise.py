"""Picks that agree on a source, but were not made by waves through the rock."""

from collections.abc import Sequence

import numpy as np

from ...core.blocks import Trace
from ...core.events import Origin
from ...core.times import to_ns
from ..location.network import Network
from ..size.phases import PhaseTimes
from ..size.records import ENOUGH_RECORDS, StationRecord, Waveforms

_MIN_STATIONS = 5
_MOST_STATIONS = 0.75
_FEWEST_SAMPLES = 20
_GLITCH_SAMPLES = 2
_GLITCH_SHARE = 0.97
_ALIKE = 0.95
_SOUND_M_S = (300.0, 400.0)


def why_noise(
    network: Network, origin: Origin, waveforms: Waveforms, records: Sequence[StationRecord]
) -> str:
    """Empty unless it is noise."""
    picks = [a.pick for a in origin.arrivals if a.used and a.phase == "P"]
    picks = [pick for pick in picks if pick.station in network.stations]
    if len(picks) < _MIN_STATIONS:
        return ""
    picked = {pick.station for pick in picks}
    glitches = sum(
        _is_glitch(r.times, waveforms[r.station.code]) for r in records if r.station.code in picked
    )
    if glitches >= _most_of(min(len(picks), ENOUGH_RECORDS)):
        return f"at {glitches} stations it is a spike of one or two samples, with no wave after it"

    seconds = np.array([pick.time_ns - picks[0].time_ns for pick in picks]) * 1e-9
    if np.ptp(seconds) <= 6 * network.pick_error_s:
        traces = [trace for code in sorted(picked) for trace in waveforms.get(code, ())[:1]]
        alike = _count_alike(traces, picks[0].time_ns, network.site.crossing_s)
        if alike >= _most_of(len(picks)):
            return f"{alike} stations show one waveform at one instant, as an electrical pulse does"

    places = network.stations.positions[[network.stations.row_of(pick.station) for pick in picks]]
    distances_m = np.linalg.norm(places - (origin.x, origin.y, origin.z), axis=1)
    if np.ptp(seconds) > 20 * network.pick_error_s and np.ptp(distances_m) > 0:
        speed_m_s = float(np.std(distances_m) / np.std(seconds))
        in_air = _SOUND_M_S[0] < speed_m_s < _SOUND_M_S[1] < network.vp_m_s / 2
        if in_air and np.corrcoef(distances_m, seconds)[0, 1] > 0.98:
            return f"it crossed the stations at {speed_m_s:.0f} m/s, as sound does in air"
    return ""


def _most_of(stations: int) -> float:
    return max(_MIN_STATIONS, _MOST_STATIONS * stations)


def _is_glitch(times: PhaseTimes, traces: Sequence[Trace]) -> bool:
    """In the counts as recorded, since correcting a response gives any spike a tail."""
    for trace in traces:
        p, s = trace.index_of(times.p_ns), trace.index_of(times.s_ns)
        if 0 < p < len(trace.samples) - _FEWEST_SAMPLES and np.isfinite(trace.samples).all():
            power = np.square(trace.samples.astype(float) - np.median(trace.samples))
            before, after = power[:p], power[p:]
            spike, noise = np.sort(after)[-_GLITCH_SAMPLES:].sum(), before.mean() * len(after)
            alone = spike > max(noise, _GLITCH_SHARE * (after.sum() - 1.5 * noise))
            return bool(alone and after.argmax() < s - p)
    return False


def _count_alike(traces: Sequence[Trace], time_ns: int, span_s: float) -> int:
    """The most traces that share one shape with no lag between them, whatever its sign."""
    if not traces:
        return 0
    step_s = 1 / min(trace.rate_hz for trace in traces)
    seconds = np.arange(-span_s / 20, span_s, step_s)
    rows = []
    for trace in traces:
        if trace.start_ns <= time_ns and trace.end_ns >= time_ns + to_ns(span_s / 2):
            places = (seconds + (time_ns - trace.start_ns) * 1e-9) * trace.rate_hz
            row = np.interp(places, np.arange(len(trace.samples)), trace.samples)
            if row.std() > 0:
                rows.append(row)
    return int((np.abs(np.corrcoef(rows)) > _ALIKE).sum(axis=1).max()) if len(rows) > 1 else 0
