"""The ratio of short-term to long-term energy, on all channels at once.

Two energies are watched. That of the differenced signal is nearly white, so a weak, sharp onset
stands out in it. That of the signal itself catches slow onsets, and must rise twice as far
because its noise is rougher.
"""

import numpy as np

from ..core.arrays import Floats, Ints, Mask, Samples
from .bandpass import BandPass
from .scales import STA_FRAMES, Scales

_WARM_UP_FRAMES = 3 * STA_FRAMES
_WARM_UP_DOUBT = 3.0
_FLAT_FRAMES = 4 * STA_FRAMES
_SLOW_ONSET_WEIGHT = 0.5
_SAMPLES_AT_ONCE = 80_000


class StaLta:
    """Gives one ratio a channel for each whole frame; zero where a channel is missing or flat.

    The long-term average is a box that ends where the short one starts. Unlike an exponential
    average it forgets a large event entirely, and can start after a few frames.
    """

    def __init__(self, channels: int, scales: Scales) -> None:
        self._scales = scales
        self._band_pass = BandPass(channels, scales)
        self._span = STA_FRAMES + scales.lta_frames
        self._part_frame: Samples = np.empty((channels, 0), np.float32)
        self._last_filtered = np.zeros(channels)
        self._recent_raw = np.full((channels, _FLAT_FRAMES), np.nan, np.float32)
        self._live_frames: Ints = np.zeros(channels, np.int64)
        # Running sums of both energies, newest last: (energy, channel, frame).
        self._sums = np.zeros((2, channels, 4 * self._span))
        self._filled = self._span

    def push(self, samples: Samples) -> Floats:
        """Ratios shaped (channels, frames) for the frames that these samples complete."""
        if samples.size <= _SAMPLES_AT_ONCE:
            return self._push(samples)
        # Parts stay in the processor's cache, and only the first needs the slower warm-up.
        first = (self._span + 1) * self._scales.frame
        step = max(_SAMPLES_AT_ONCE // len(samples), first)
        parts = np.split(samples, range(first, samples.shape[1], step), axis=1)
        return np.concatenate([self._push(part) for part in parts], axis=1)

    def _push(self, samples: Samples) -> Floats:
        frame = self._scales.frame
        if self._part_frame.shape[1]:
            samples = np.concatenate((self._part_frame, samples), axis=1)
        frames = samples.shape[1] // frame
        samples, self._part_frame = samples[:, : frames * frame], samples[:, frames * frame :]
        if not frames:
            return np.empty((len(samples), 0))

        energy = self._energies(self._band_pass.push(samples))
        broken = np.isnan(energy[1]) | self._flat(samples[:, frame - 1 :: frame])
        if self._live_frames.min() >= self._span and not broken.any():
            return self._ratios(self._accumulate(energy), None)
        energy[:, broken] = 0
        return self._ratios(self._accumulate(energy), self._count_live(broken))

    def _energies(self, filtered: Floats) -> Floats:
        views = np.empty((2, *filtered.shape))
        views[0] = filtered
        # The rows are differenced as one, which is faster, and then their first samples mended.
        signal, change = views.reshape(2, -1)
        np.subtract(signal[1:], signal[:-1], out=change[1:])
        views[1, :, 0] = filtered[:, 0] - self._last_filtered
        self._last_filtered = filtered[:, -1].copy()
        frames = np.square(views, out=views).reshape(-1, self._scales.frame)
        return (frames @ np.ones(self._scales.frame)).reshape(2, len(filtered), -1)

    def _flat(self, one_per_frame: Samples) -> Mask:
        """Frames that end a long run of one value."""
        values = np.concatenate((self._recent_raw, one_per_frame), axis=1)
        self._recent_raw = values[:, -_FLAT_FRAMES:]
        flat: Mask = values[:, 1:] == values[:, :-1]
        width = 1
        while width < _FLAT_FRAMES:
            flat = flat[:, width:] & flat[:, :-width]
            width *= 2
        return flat

    def _count_live(self, broken: Mask) -> Ints:
        """For each frame, how many unbroken ones end there."""
        index = np.arange(broken.shape[1])
        marks = np.where(broken, index, -1 - self._live_frames[:, None])
        live: Ints = np.minimum(index - np.maximum.accumulate(marks, axis=1), self._span)
        self._live_frames = live[:, -1]
        return live

    def _accumulate(self, energy: Floats) -> Floats:
        """Running sums for the new frames, after those of one span before them."""
        frames, span = energy.shape[2], self._span
        if self._filled + frames > self._sums.shape[2]:
            kept = self._sums[:, :, self._filled - span : self._filled]
            self._sums = np.empty((*energy.shape[:2], 4 * span + frames))
            # Starting again from zero keeps quiet frames above the sums' rounding.
            self._sums[:, :, :span] = kept - kept[:, :, -1:]
            self._filled = span
        start, self._filled = self._filled, self._filled + frames
        energy[:, :, 0] += self._sums[:, :, start - 1]
        np.cumsum(energy, axis=2, out=self._sums[:, :, start : self._filled])
        return self._sums[:, :, start - span : self._filled]

    def _ratios(self, sums: Floats, live: Ints | None) -> Floats:
        lta_frames = self._scales.lta_frames
        middle = sums[:, :, lta_frames:-STA_FRAMES]
        short = sums[:, :, self._span :] - middle
        scale: float | Floats
        if live is None:
            long, scale = middle - sums[:, :, : -self._span], lta_frames / STA_FRAMES
        else:
            length = np.maximum(live - STA_FRAMES, 1)
            oldest = lta_frames + np.arange(live.shape[1]) - length
            long = middle - np.take_along_axis(sums, oldest[None], axis=2)
            # A short average of the noise is often too low by chance, so more is asked of it.
            doubt = 1 + _WARM_UP_DOUBT * STA_FRAMES * (1 / length - 1 / lta_frames)
            scale = np.where(live >= _WARM_UP_FRAMES, length / STA_FRAMES / doubt, 0)
        long[long <= 0] = np.inf
        short /= long
        ratios: Floats = np.maximum(short[0] * _SLOW_ONSET_WEIGHT, short[1]) * scale
        return ratios
