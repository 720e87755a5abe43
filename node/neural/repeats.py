"""A machine gives itself away by striking the same blow again and again.

The networks' window is often shorter than the time between blows. Events in the rock also come in
families, but seldom of one size and seconds apart.
"""

from collections.abc import Sequence

import numpy as np

from ..bandpass import filter_window
from ..onset import SEARCH_STAS
from ..ring import Ring
from ..scales import Scales
from ..sensors import Sensor

_EARLIER_BLOWS = 2
_ALIKE = 0.65
"""Of twice the product of two waveforms over the sum of their energies, which is 1 for twins."""
_BLOW_STAS = 3


def is_repeat(
    ring: Ring, sensor: Sensor, scales: Scales, onset: int, triggers: Sequence[int]
) -> bool:
    """Whether the waves at some earlier triggers had the shape and the size of this one."""
    length, ahead = _BLOW_STAS * scales.sta, round(SEARCH_STAS * scales.sta)
    earlier = [trigger for trigger in triggers if trigger + length // 2 <= onset]
    if len(earlier) < _EARLIER_BLOWS:
        return False
    spans = np.stack([ring.read(sensor.rows, at - ahead, at + length) for at in (onset, *earlier)])
    # A component that is missing counts as still.
    spans[~np.isfinite(spans).all(axis=2)] = 0
    waves = filter_window(spans.reshape(-1, spans.shape[2]), scales)
    own, *others = waves.reshape(len(spans), len(sensor.rows), -1)
    blow = own[:, ahead:][:, :length]
    energy, alike = np.square(blow).sum(), 0
    for other in others:
        products = sum(np.correlate(*pair) for pair in zip(other, blow, strict=True))
        energies = np.correlate(np.square(other).sum(axis=0), np.ones(length))
        alike += bool((2 * products > _ALIKE * (energy + energies)).any())
    return alike >= _EARLIER_BLOWS
