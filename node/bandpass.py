"""A causal band-pass over many channels at once, which a gap or an offset never makes ring."""

import numpy as np

from ..core.arrays import Floats, Samples, true_runs
from .scales import Scales


def filter_window(samples: Samples, scales: Scales) -> Floats:
    """Filter (channels, time) with no missing samples, as if each had stood still before."""
    return scales.band_pass.run(samples, scales.steady_state * samples[:, :1])[0]


class BandPass:
    """Missing samples stay NaN, except the first few of a gap, for which the last value holds.

    After a longer gap a channel starts afresh from its next sample.
    """

    def __init__(self, channels: int, scales: Scales) -> None:
        self._scales = scales
        self._state = np.zeros((channels, scales.band_pass.order))
        self._last = np.full(channels, np.nan)
        self._missing = np.full(channels, scales.bridge + 1)
        self._all_running = False

    def push(self, samples: Samples) -> Floats:
        filtered: Floats
        if self._all_running and np.isfinite(samples).all():
            filtered, self._state = self._scales.band_pass.run(samples, self._state)
            self._last[:] = samples[:, -1]
            return filtered

        present = np.isfinite(samples)
        whole = present.all(axis=1)
        filtered = np.full(samples.shape, np.nan)
        if whole.any():
            fresh = whole & (self._missing > self._scales.bridge)
            self._state[fresh] = self._scales.steady_state * samples[fresh, :1]
            filtered[whole], self._state[whole] = self._scales.band_pass.run(
                samples[whole], self._state[whole]
            )
            self._last[whole], self._missing[whole] = samples[whole, -1], 0
        stopped = (self._missing > self._scales.bridge) & ~present.any(axis=1)
        for channel in np.flatnonzero(~whole & ~stopped):
            self._push_broken(int(channel), samples[channel], filtered[channel])
        self._all_running = not self._missing.any()
        return filtered

    def _push_broken(self, channel: int, samples: Samples, filtered: Floats) -> None:
        scales = self._scales
        index = np.arange(len(samples))
        already = int(self._missing[channel])
        last_present = np.maximum.accumulate(np.where(np.isfinite(samples), index, -1 - already))
        held = np.where(
            last_present >= 0, samples[np.maximum(last_present, 0)], self._last[channel]
        )
        missing = index - last_present
        for start, stop in true_runs(missing <= scales.bridge):
            state = self._state[channel]
            if start > 0 or already > scales.bridge:
                state = scales.steady_state * held[start]
            output, state = scales.band_pass.run(held[None, start:stop], state)
            filtered[start:stop], self._state[channel] = output[0], state[0]
        self._last[channel] = held[-1]
        self._missing[channel] = min(missing[-1], scales.bridge + 1)
