"""Each record's P and S spectra, as the moment that they imply at the source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from .motion import TOP_SHARE_OF_RATE
from .records import StationRecord
from .rock import SourceRock

_BANDS_PER_OCTAVE = 3
_MIN_SIGNAL_OVER_NOISE = 4.0
"""In power."""
_MIN_BANDS = 5
_MIN_SAMPLES = 16
_FADE = 0.2
"""The share of a window over which its end is faded."""
_MEAN_SQUARE_RADIATION = (4 / 15, 2 / 5)
"""Of P and S from a double couple, over the focal sphere."""


@dataclass(frozen=True, eq=False)
class Spectra:
    """One row for each station and phase, and one column for each band of frequency."""

    centres_hz: Floats
    log_moments: Floats
    """Natural logarithms of N m."""
    weights: Floats
    """Zero where a band is unusable."""
    travel_s: Floats
    s_wave: Floats
    components: Floats


def moment_spectra(records: Sequence[StationRecord], rock: SourceRock) -> Spectra | None:
    """None if no record is above its noise in enough bands."""
    low_hz = min(record.rate_hz / (record.end - record.p) for record in records)
    high_hz = TOP_SHARE_OF_RATE * max(record.rate_hz for record in records)
    steps = np.arange(*np.floor(np.log2([low_hz, high_hz]) * _BANDS_PER_OCTAVE + (0, 1)))
    edges_hz = 2 ** (steps / _BANDS_PER_OCTAVE)
    centres_hz = np.sqrt(edges_hz[1:] * edges_hz[:-1])
    rows = []
    for record in records:
        noise = _band_power(record, 0, record.p, _FADE * record.p, edges_hz) / (
            record.p * (1 - 1.25 * _FADE)
        )
        # A short stretch of noise says nothing of lower frequencies, where there is more of it.
        lowest = min(int(centres_hz.searchsorted(2 * record.rate_hz / record.p)), len(noise) - 1)
        noise[:lowest] = np.maximum(noise[:lowest], noise[lowest:][:1])
        for phase, (first, stop) in enumerate(((record.p, record.s), (record.s, record.end))):
            if stop - first < _MIN_SAMPLES:
                continue
            # P starts in quiet, but S in the coda of P, and a sudden cut would add every frequency.
            rise = phase * _FADE * (record.s - record.p)
            power = _band_power(record, first - round(rise), stop, rise, edges_hz)
            floor = noise * (stop - first)
            usable = power > _MIN_SIGNAL_OVER_NOISE * floor
            usable &= edges_hz[:-1] >= max(record.low_hz, record.rate_hz / (stop - first))
            usable &= edges_hz[1:] <= TOP_SHARE_OF_RATE * record.rate_hz
            if usable.sum() < _MIN_BANDS:
                continue
            speed, distance_m = rock.speeds_m_s[phase], record.times.distance_m
            to_source = 4 * np.pi * rock.density * speed**3 * distance_m / (2 * np.pi * centres_hz)
            power = np.where(usable, power - floor, 1) * record.to_whole_wave
            logs = np.log(to_source * np.sqrt(power / _MEAN_SQUARE_RADIATION[phase]))
            rows.append((logs, usable, distance_m / speed, phase, len(record.components)))
    if not rows:
        return None
    return Spectra(centres_hz, *(np.array(column, float) for column in zip(*rows, strict=True)))


def _band_power(
    record: StationRecord, first: int, stop: int, rise: float, edges_hz: Floats
) -> Floats:
    """The mean in each band of the squared velocity spectrum, summed over the components."""
    count = stop - first
    steps = np.arange(1, count + 1)
    ramps = np.minimum(steps / max(rise, 1), steps[::-1] / (_FADE * count))
    fade = np.sin(np.pi / 2 * np.minimum(ramps, 1)) ** 2
    length = fft.next_fast_len(4 * count, real=True)
    spectrum = fft.rfft(record.velocity[:, first:stop] * fade, length) / record.rate_hz
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
    places = edges_hz * length / record.rate_hz
    summed = np.interp(places, np.arange(len(power)) + 0.5, power.cumsum())
    means: Floats = np.diff(summed) / np.diff(places)
    return means
