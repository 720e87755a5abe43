"""Radiated energy, as Lurka (2024) computes it after Kanamori and others (1993).

For P and for S, E = 4 pi r^2 rho c exp(2 alpha r) times the integral of squared ground velocity.
The focal sphere's radius is taken as zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.blocks import Trace
from ...core.clipping import is_clipped
from ...core.events import Origin
from ...core.sizes import Size
from ...core.stations import Station
from ..location.network import Network
from .phases import PhaseTimes, phase_times

_FREE_SURFACE_GAIN = 2.0
_MIN_SIGNAL_OVER_NOISE = 1.5
_MIN_NOISE_SAMPLES = 10
_DRIFT_CYCLES = 2.0
"""Integrating acceleration leaves out what swings fewer times than this in the record."""


@dataclass(frozen=True, slots=True)
class _Reading:
    energy_j: float
    weight: float
    clipped: bool


def measure(
    network: Network,
    origin: Origin,
    waveforms: Mapping[str, Sequence[Trace]],
    later: Sequence[Origin],
) -> Size:
    """The weighted median over the stations. `later` events cut the windows short."""
    calibrated = [station for station in network.stations if station.sensitivity]
    if not calibrated:
        return Size(note="the station list gives no sensitivities")
    recorded = [station for station in calibrated if waveforms.get(station.code)]
    if not recorded:
        return Size(note="no waveforms from a station of known sensitivity")
    readings = [
        reading
        for station, times in zip(
            recorded, phase_times(network, origin, recorded, later), strict=True
        )
        if (reading := _read_station(network, station, waveforms[station.code], times))
    ]
    if not readings:
        return Size(note="no station has a whole record of it above the noise")

    sound = [reading for reading in readings if not reading.clipped]
    energy_j = _weighted_median(sound or readings)
    scale = network.site.settings.magnitude
    return Size(
        energy_j=energy_j,
        magnitude=(float(np.log10(energy_j)) - scale.intercept) / scale.slope,
        stations=len(sound or readings),
        lower_bound=not sound,
        note="" if sound else "every record is clipped, so this is a lower bound",
    )


def _read_station(
    network: Network, station: Station, traces: Sequence[Trace], times: PhaseTimes
) -> _Reading | None:
    integrals, noise, clipped = [], 0.0, False
    for trace in traces:
        p, s, end = (trace.index_of(t) for t in (times.p_ns, times.s_ns, times.end_ns))
        # A record that stops short of the end will do, if it holds the strong start of S.
        if p < _MIN_NOISE_SAMPLES or min(len(trace.samples), end) <= s + (s - p) // 2:
            continue
        power = _velocity_m_s(trace, station, p) ** 2 / trace.rate_hz
        floor = float(np.median(power[:p])) / 0.455  # The median of a squared normal variable.
        integrals.append([power[p:s].sum() - floor * (s - p), (power[s:end] - floor).sum()])
        noise += floor * len(power[p:end])
        clipped = clipped or is_clipped(trace.samples[p:end])
    if not integrals or np.sum(integrals) <= (_MIN_SIGNAL_OVER_NOISE - 1) * noise:
        return None

    settings = network.site.settings
    speeds = (settings.velocity.vp, settings.velocity.s_speed_m_s)
    # Each missing component is taken to hold as much as those present.
    flux = 3 * np.maximum(np.mean(integrals, axis=0), 0) @ speeds * settings.rock.density
    if not station.underground:
        flux /= _FREE_SURFACE_GAIN**2
    loss = 2 * settings.rock.attenuation_per_m * times.distance_m
    energy_j = 4 * np.pi * times.distance_m**2 * np.exp(min(loss, 50)) * flux
    # The larger the correction for attenuation, the more it rests on one uncertain number.
    return _Reading(float(energy_j), min(len(integrals), 3) / (1 + loss**2), clipped)


def _velocity_m_s(trace: Trace, station: Station, onset: int) -> Floats:
    motion: Floats = trace.samples.astype(float)
    motion = (motion - motion[:onset].mean()) / (station.sensitivity or 1)
    if station.sensor == "accelerometer":
        spectrum = np.fft.rfft(motion)
        cycles = np.arange(len(spectrum))
        spectrum *= (cycles > _DRIFT_CYCLES) / (2j * np.pi * np.maximum(cycles, 1))
        motion = np.fft.irfft(spectrum, len(motion)) * len(motion) / trace.rate_hz
        motion -= motion[:onset].mean()
    return motion


def _weighted_median(readings: Sequence[_Reading]) -> float:
    ordered = sorted(readings, key=lambda reading: reading.energy_j)
    weights = np.array([reading.weight for reading in ordered])
    logarithms = np.log([reading.energy_j for reading in ordered])
    return float(np.exp(np.interp(weights.sum() / 2, weights.cumsum() - weights / 2, logarithms)))
