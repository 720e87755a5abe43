"""The two filters of the octave cascade. Both take the differences of successive samples.

They are short, and run as matrix products, which on many rows is three times as fast as recursion.
"""

import numpy as np
from scipy.signal import butter, lfilter

from ...core.arrays import Floats, Samples

EDGES = (1 / 16, 1 / 4)
"""Of a band, as shares of its rate."""
_BAND_TAPS = 32


def _band_taps() -> Floats:
    """A causal Butterworth band-pass, faded out, with the one zero at 0 Hz that the input lacks."""
    zeros, poles = butter(2, EDGES, "bandpass", fs=1)
    smooth = lfilter(zeros[0] * np.array([1, 2, 1]), poles, np.arange(_BAND_TAPS - 1) == 0)
    smooth[-12:] *= np.hanning(25)[13:]
    return np.convolve(smooth, [1, -1])


BAND_PASS = _band_taps()
HALVING = np.array([1, 5, 10, 10, 5, 1]) / 16
"""Gives the differences of a signal that was smoothed by (1, 4, 6, 4, 1), at half the rate."""


class Fir:
    """With a stride of two, output n ends on input 2n + 1, and is centred on 2n - 1."""

    def __init__(self, taps: Floats, rows: int, stride: int = 1) -> None:
        self._stride = stride
        self._width = width = max(16, len(taps))
        self._history = len(taps) - stride
        matrix = np.zeros((2 * width, width // stride), np.float32)
        for column in range(matrix.shape[1]):
            matrix[column * stride :][: len(taps), column] = taps[::-1]
        self._this, self._next = matrix[:width], matrix[width:]
        self._tail = np.zeros((rows, self._history), np.float32)

    def push(self, samples: Samples) -> Samples:
        rows, held = self._tail.shape
        length = held + samples.shape[1]
        count = (length - self._history) // self._stride
        pieces = -(-count * self._stride // self._width) + 1
        joined = np.empty((rows, max(pieces, -(-length // self._width)) * self._width), np.float32)
        joined[:, :held], joined[:, held:length], joined[:, length:] = self._tail, samples, 0
        self._tail = joined[:, count * self._stride : length].copy()
        flat = joined.reshape(-1, self._width)
        output = flat @ self._this
        output[:-1] += flat[1:] @ self._next
        return output.reshape(rows, -1)[:, :count]


def band_of(samples: Floats | Samples, halvings: int) -> Samples:
    """Whole rows as the band that lies so many octaves down would hold them."""
    steps = np.diff(samples, axis=1, prepend=samples[:, :1]).astype(np.float32)
    for _ in range(halvings):
        steps = Fir(HALVING, len(steps), 2).push(steps)
    return Fir(BAND_PASS, len(steps)).push(steps)
