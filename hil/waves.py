"""What a geophone records of one event: far-field body waves in uniform rock.

Every filter is a causal function of the Laplace variable s, so a wave starts at its arrival time.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.picks import Phase
from .layout import GEOPHONE_DAMPING, GEOPHONE_HZ, Geophone
from .quakes import MEAN_SQUARE_RADIATION, Quake, speed_of

Spectrum = NDArray[np.complex128]

_ANTI_ALIAS_POLES = np.exp(1j * np.pi * (np.arange(6) + 3.5) / 6)
_ANTI_ALIAS_SHARE_OF_RATE = 0.4
_ABSORPTION_LIMIT_HZ = 3000.0
_OVERSAMPLING = 2
_NEAREST_M = 10.0
"""The far-field amplitude is held at this distance, since it has no limit at the source."""
_CODA_DECAYS = 12
_AXES = "ENZ"


@dataclass(frozen=True, slots=True, eq=False)
class Wavetrain:
    first_sample: int
    velocity_m_s: Floats
    """Shaped (channels, time)."""


def geophone_response(s: Spectrum) -> Spectrum:
    natural = 2 * np.pi * GEOPHONE_HZ
    return s**2 / (s**2 + 2 * GEOPHONE_DAMPING * natural * s + natural**2)


def brune_velocity(s: Spectrum, corner_hz: float) -> Spectrum:
    """The second derivative of a unit moment."""
    return s / (1 + s / (2 * np.pi * corner_hz)) ** 2


def attenuation(s: Spectrum, t_star_s: float) -> Spectrum:
    """An absorption band: exp(-pi f t*) well below its limit, with the dispersion that implies."""
    limit = 2 * np.pi * _ABSORPTION_LIMIT_HZ
    return np.asarray(np.exp(t_star_s / np.pi * s * np.log(s / (s + limit))), dtype=complex)


def end_s(quake: Quake, geophone: Geophone) -> float:
    """When the coda, the source and the geophone's ringing have all died away."""
    coda_s = _CODA_DECAYS * _coda_decay_s(quake, geophone, "S")
    return quake.arrival_s(geophone.station, "S") + coda_s + 0.5 + 3 / quake.corner_hz


def synthesize(quake: Quake, geophone: Geophone, random: np.random.Generator) -> Wavetrain:
    """The output from the P arrival on. Sample n is taken at n / rate seconds of mine time."""
    rate_hz, station = geophone.rate_hz, geophone.station
    first = math.floor(quake.arrival_s(station, "P") * rate_hz)
    length = 512 * math.ceil((end_s(quake, geophone) * rate_hz - first) / 512)
    fine_length, fine_rate_hz = length * _OVERSAMPLING, rate_hz * _OVERSAMPLING
    # Nothing passes at 0 Hz, where the attenuation's logarithm has no value.
    s = np.asarray(2j * np.pi * np.fft.rfftfreq(fine_length, 1 / fine_rate_hz)[1:], dtype=complex)
    pulse = brune_velocity(s, quake.corner_hz) * geophone_response(s)
    for pole in _ANTI_ALIAS_POLES:
        pulse /= 1 - s / (2 * np.pi * _ANTI_ALIAS_SHARE_OF_RATE * rate_hz * pole)

    velocity = np.zeros((len(geophone.components), length))
    for phase in MEAN_SQUARE_RADIATION:
        arrival_s = quake.arrival_s(station, phase)
        delay_s = arrival_s - first / rate_hz
        t_star_s = (arrival_s - quake.time_s) / quake.rock.quality_factor
        spectrum = pulse * attenuation(s, t_star_s) * np.exp(-s * delay_s)
        spectrum = (
            spectrum * np.fft.rfft(_paths(quake, geophone, phase, fine_length, random))[:, 1:]
        )
        wave = np.fft.irfft(np.pad(spectrum, ((0, 0), (1, 0))))[:, ::_OVERSAMPLING] * fine_rate_hz
        # A finite band leaves a faint ripple ahead of the onset.
        onset = math.ceil(delay_s * rate_hz)
        velocity[:, onset:] += wave[:, onset:]
    return Wavetrain(first, velocity)


def _paths(
    quake: Quake, geophone: Geophone, phase: Phase, length: int, random: np.random.Generator
) -> Floats:
    """A spike for the direct wave, then the scattered ones, which share the energy it lost."""
    station, rock = geophone.station, quake.rock
    distance_m = quake.distance_m(station)
    offset = np.array([station.x, station.y, station.z]) - quake.position
    direction = offset / distance_m if distance_m else np.array([0.0, 0.0, 1.0])
    direct_share = math.exp(-distance_m / rock.mean_free_path_m)

    decay = _coda_decay_s(quake, geophone, phase) * geophone.rate_hz * _OVERSAMPLING
    age = np.arange(math.floor(_CODA_DECAYS * decay)) / decay
    coda = random.standard_normal((3, len(age))) * np.exp(-age) * -np.expm1(-8 * age)
    coda_energy = (1 - direct_share) * quake.mean_square_radiation(phase)
    paths = np.zeros((3, length))
    paths[:, : len(age)] = coda * math.sqrt(coda_energy / np.sum(coda**2))
    paths[:, 0] = quake.radiation(direction, phase) * math.sqrt(direct_share)

    spreading = 4 * np.pi * rock.density * speed_of(phase, rock) ** 3 * max(distance_m, _NEAREST_M)
    free_surface = 1 if station.underground else 2
    axes = [_AXES.index(component) for component in geophone.components]
    return paths[axes] * (free_surface * quake.moment_n_m / spreading)


def _coda_decay_s(quake: Quake, geophone: Geophone, phase: Phase) -> float:
    """The time in which the coda's amplitude falls to 1/e."""
    return 0.04 + 0.25 * quake.distance_m(geophone.station) / speed_of(phase, quake.rock)
