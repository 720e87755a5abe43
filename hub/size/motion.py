"""From counts to ground velocity."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ...core.arrays import Floats
from ...core.responses import Response, Spectrum, geophone
from ...core.stations import Component

TOP_SHARE_OF_RATE = 0.4
"""Above this, a recorder's anti-alias filter takes too much."""
_MOST_GAIN = 10.0
"""No frequency is raised more than this, or noise would outweigh the event."""
_DRIFT_CYCLES = 2.0
"""Integrating acceleration leaves out what swings fewer times than this in the record."""
_WHOLE_ABOVE = 2.0
"""Times its corner, a high-pass keeps 97% of the amplitude."""
_LENGTH_STEP = 256


def ground_velocity(counts: Floats, rate_hz: float, component: Component) -> tuple[Floats, float]:
    """m/s along the component's direction, and the lowest frequency at which that is true.

    The counts have their offset removed. The correction is causal, so that none of the event
    leaks into the noise before it.
    """
    motion = counts * (component.polarity / (component.sensitivity or 1))
    integrate = component.sensor == "accelerometer"
    if component.response is None and not integrate:
        return motion, 0.0
    length = fft.next_fast_len(_LENGTH_STEP * (2 * len(counts) // _LENGTH_STEP + 1), real=True)
    inverse, low_hz = _inverse(component.response or Response(), integrate, rate_hz, length)
    return fft.irfft(fft.rfft(motion, length) * inverse, length)[: len(counts)], low_hz


def in_true_phase(velocity: Floats, rate_hz: float, low_hz: float) -> Floats:
    """Without the slight shift in time that being causal gives the lowest frequencies."""
    if not low_hz:
        return velocity
    count = velocity.shape[-1]
    length = fft.next_fast_len(2 * count, real=True)
    shift = np.angle(_high_pass(low_hz / _WHOLE_ABOVE).at(fft.rfftfreq(length, 1 / rate_hz)))
    true: Floats = fft.irfft(fft.rfft(velocity, length) * np.exp(-1j * shift), length)[..., :count]
    return true


def _high_pass(corner_hz: float) -> Response:
    return geophone(corner_hz, 0.5**0.5)


@lru_cache(maxsize=128)
def _inverse(
    response: Response, integrate: bool, rate_hz: float, length: int
) -> tuple[Spectrum, float]:
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    frequencies_hz[0] = frequencies_hz[1] * 1e-3
    values = response.at(frequencies_hz)
    sizes = np.abs(values)
    passband = np.median(sizes[frequencies_hz < TOP_SHARE_OF_RATE * rate_hz])
    # A sensor whose band ends far below the recorder's is still at its best somewhere.
    least = min(max(passband, 1.0), sizes.max()) / _MOST_GAIN
    first = int(np.argmax(sizes >= least))
    low_hz = float(frequencies_hz[first]) if first > 1 else 0.0
    if integrate:
        low_hz = max(low_hz, _DRIFT_CYCLES * 2 * rate_hz / length)
    inverse: Spectrum = np.divide(1, values, out=np.zeros_like(values), where=sizes > 0)
    if low_hz:
        inverse *= _high_pass(low_hz).at(frequencies_hz)
    inverse /= np.maximum(np.abs(inverse) * least, 1)
    if integrate:
        inverse /= 2j * np.pi * frequencies_hz
    return inverse, _WHOLE_ABOVE * low_hz
