"""What a fibre records of one event: the difference in axial velocity across each gauge.

That one rule gives the gauge's notches, and the blindness to a P wave that arrives broadside.
"""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import gaussian_filter1d

from ...core.arrays import Samples
from ...core.picks import Phase
from ..quakes import MEAN_SQUARE_RADIATION, Quake, speed_of
from ..waves import attenuation, brune_velocity
from .cable import Cable

_NEAREST_M = 10.0
_CODA_DECAYS = 6
_ANTI_ALIAS_POLES = np.exp(1j * np.pi * (np.arange(6) + 3.5) / 6)


def end_s(quake: Quake, cable: Cable) -> float:
    travel_s = float(np.linalg.norm(cable.positions - quake.position, axis=1).max()) / quake.rock.vs
    coda_s = _CODA_DECAYS * float(_decay_s(travel_s))
    return quake.time_s + travel_s + coda_s + 0.1 + 2 / quake.corner_hz


def strain_rate(quake: Quake, cable: Cable, random: np.random.Generator) -> tuple[int, Samples]:
    """The first sample's number, and the strain rate from it on, shaped (channels, time)."""
    first = math.floor(quake.time_s * cable.rate_hz)
    length = next_fast_len(math.ceil(end_s(quake, cable) * cable.rate_hz) - first, real=True)
    times_s = ((first + np.arange(length)) / cable.rate_hz - quake.time_s).astype(np.float32)
    s = np.asarray(2j * np.pi * np.fft.rfftfreq(length, 1 / cable.rate_hz), dtype=complex)
    s[0] = 1e-9
    pulse = brune_velocity(s, quake.corner_hz)
    for pole in _ANTI_ALIAS_POLES:
        pulse /= 1 - s / (2 * np.pi * 0.35 * cable.rate_hz * pole)
    waves = sum(_wave(quake, cable, phase, s, pulse, times_s, random) for phase in ("P", "S"))
    return first, np.asarray(waves, np.float32)


def _wave(
    quake: Quake,
    cable: Cable,
    phase: Phase,
    s: np.ndarray,
    pulse: np.ndarray,
    times_s: Samples,
    random: np.random.Generator,
) -> Samples:
    rock, speed = quake.rock, speed_of(phase, quake.rock)
    offsets = cable.positions - quake.position
    distances_m = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), _NEAREST_M)
    rays, travel_s = offsets / distances_m, distances_m / speed
    motion = np.array([quake.radiation(ray, phase) for ray in rays])
    axial = (motion * cable.tangents).sum(axis=1, keepdims=True)
    half_gauge_s = (rays * cable.tangents).sum(axis=1, keepdims=True) * cable.gauge_m / 2 / speed
    direct_share = np.exp(-distances_m / rock.mean_free_path_m)
    omega = s.imag.astype(np.float32)

    phases = omega * (times_s[0] - travel_s).astype(np.float32)
    direct = (np.sin(phases) - 1j * np.cos(phases)) * np.sin(omega * half_gauge_s.astype("f4"))
    direct *= (axial * np.sqrt(direct_share)).astype(np.float32)

    # Scattered waves come from all sides, and are alike over about a gauge.
    age = np.maximum(times_s - travel_s, 0).astype(np.float32) / _decay_s(travel_s).astype("f4")
    coda = random.standard_normal(age.shape, np.float32)
    coda = gaussian_filter1d(coda, cable.gauge_m / cable.spacing_m / 2, axis=0, truncate=2)
    coda *= np.exp(-age) * -np.expm1(-8 * age)
    energy = (1 - direct_share) * MEAN_SQUARE_RADIATION[phase] / 3
    coda *= np.sqrt(energy / (np.sum(coda**2, axis=1, keepdims=True) + 1e-30)).astype(np.float32)
    scattered = rfft(coda) * (1j * np.tanh(omega * np.float32(cable.gauge_m / 4 / speed)))

    loss = np.log(attenuation(s, 1e-3)).astype(np.complex64) * np.float32(1e3)
    spectrum = (direct + scattered) * np.exp(loss * (travel_s / rock.quality_factor).astype("f4"))
    spreading = 4 * np.pi * rock.density * speed**3 * distances_m
    size = quake.moment_n_m / spreading * 2 / cable.gauge_m * cable.rate_hz
    wave = irfft(spectrum * pulse.astype(np.complex64), len(times_s)) * size.astype(np.float32)
    # A finite band leaves a faint ripple ahead of the onset.
    wave[times_s < travel_s - np.abs(half_gauge_s)] = 0
    return np.asarray(wave, np.float32)


def _decay_s(travel_s: np.ndarray | float) -> np.ndarray:
    return np.asarray(0.04 + 0.25 * travel_s)
