"""What the networks see: each component's loudness in four bands, against the window's noise.

Lengths count in steps. A step is one sample, or several where the trigger's time scale is long,
so the same networks serve any sample rate. Loudness is a logarithm, which is what lets a weak P
and a thousandfold stronger S share the 256 levels of int8.
"""

import numpy as np
from scipy.signal import butter

from ...core.arrays import Mask, Samples
from ..block_filter import BlockFilter
from ..scales import Scales

FRAME_STEPS = 4
FRAMES = 256
ANCHOR = 192
"""The frame of a window at which its trigger lies."""
BANDS = 4
SHAPE = (3 * BANDS, FRAMES)
"""Two horizontals and then the vertical, each with its bands from high to low."""
ABSENT = -1.5
QUIETEST, LOUDEST = -1.0, 5.0
"""log10 of the amplitude over the noise."""

_STEPS_PER_STA = 20
_BLOCK_FRAMES = 8
_NOISE_QUANTILE = 0.2
_SETTLING_STEPS = 16
# In cycles a step. Each band is filtered at half the rate of the one before.
_FILTERS = [
    BlockFilter(butter(2, band, "bandpass", fs=0.5**halvings, output="sos"), np.float32)
    for halvings, band in enumerate([(0.07, 0.2), (0.025, 0.07), (0.008, 0.025)])
]


def step_of(scales: Scales) -> int:
    """Samples in a step."""
    return max(round(scales.sta / _STEPS_PER_STA), 1)


def features_of(windows: Samples) -> Samples:
    """From (n, 3, FRAMES x FRAME_STEPS x step), with NaN where samples lack, to (n, *SHAPE)."""
    rows = windows.reshape(-1, windows.shape[2])
    highest, lowest = np.fmax.reduce(rows, axis=1), np.fmin.reduce(rows, axis=1)
    live = highest > lowest
    levels = np.zeros((len(rows), BANDS, FRAMES), np.float32)
    present = np.zeros((len(rows), FRAMES), bool)
    noise = np.zeros((len(rows), BANDS), np.float32)
    if live.any():
        levels[live], present[live] = _levels(rows[live], (highest / 2 - lowest / 2)[live])
        noise[live] = _noise(levels[live], present[live])
    by_window = (len(windows), 3, BANDS, -1)
    counted = np.maximum(live.reshape(-1, 3).sum(axis=1), 1).astype(np.float32)
    levels = levels.reshape(by_window)
    levels -= noise.reshape(by_window).sum(axis=1, keepdims=True) / counted[:, None, None, None]
    np.clip(levels, QUIETEST, LOUDEST, out=levels)
    np.copyto(levels, ABSENT, where=~present.reshape(-1, 3, 1, FRAMES))
    return levels.reshape(-1, *SHAPE)


def _levels(rows: Samples, spans: Samples) -> tuple[Samples, Mask]:
    """log10 of each band's amplitude, and which frames hold real samples. Changes `rows`."""
    frame = rows.shape[1] // FRAMES
    step = frame // FRAME_STEPS
    missing = np.isnan(rows)
    present = np.ones((len(rows), FRAMES), bool)
    for row in np.flatnonzero(missing.any(axis=1)):
        # A straight line across a gap leaves no step for the filters to ring at.
        holes, known = np.flatnonzero(missing[row]), np.flatnonzero(~missing[row])
        rows[row, holes] = np.interp(holes, known, rows[row, known])
        present[row, holes // frame] = False
    rows -= rows[:, : _SETTLING_STEPS * step].mean(axis=1, keepdims=True)
    rows /= spans[:, None]

    energy = np.empty((len(rows), BANDS, FRAMES), np.float32)
    # The top band is not averaged over steps, so it holds all that the others are too slow for.
    bend = np.empty_like(rows)
    slope = np.diff(rows.ravel())
    np.subtract(slope[1:], slope[:-1], out=bend.ravel()[2:])
    bend[:, :2] = 0
    energy[:, 0] = _sums(np.square(bend, out=bend), frame)
    if (flat := energy[:, 0] == 0).any():
        present &= ~_padded(flat)
        # Noise under one count is not silence.
        least = np.where(flat, 1, energy[:, 0]).min(axis=1, keepdims=True)
        np.maximum(energy[:, 0], least / 2, out=energy[:, 0])
    for band, band_pass in enumerate(_FILTERS, 1):
        rows = _sums(rows, step if band == 1 else 2)
        # The dither keeps a dying filter out of the slow, subnormal numbers.
        rows[:, ::8] += np.float32(1e-9)
        filtered, _ = band_pass.run(rows)
        energy[:, band] = _sums(np.square(filtered, out=filtered), rows.shape[1] // FRAMES)
    # Slow waves pass through zero, and a frame there would look like silence.
    energy[:, 2:, 1:] += energy[:, 2:, :-1].copy()
    energy += np.float32(1e-14)
    levels = np.log10(energy, out=energy)
    levels *= 0.5
    levels += np.log10(spans)[:, None, None]
    return levels, present


def _sums(rows: Samples, width: int) -> Samples:
    if width == 1:
        return rows
    return (rows.reshape(-1, width) @ np.ones(width, np.float32)).reshape(len(rows), -1)


def _padded(flat: Mask) -> Mask:
    """Whole blocks of frames in which nothing moves."""
    blocks = np.asarray(flat.reshape(len(flat), -1, _BLOCK_FRAMES).all(axis=2))
    return blocks.repeat(_BLOCK_FRAMES, axis=1)


def _noise(levels: Samples, present: Mask) -> Samples:
    """Each band's level in the quieter blocks of frames."""
    count = len(levels)
    blocks = _sums(levels.reshape(-1, FRAMES), _BLOCK_FRAMES).reshape(count, BANDS, -1)
    whole = np.asarray(present.reshape(count, -1, _BLOCK_FRAMES).all(axis=2))
    blocks = np.sort(np.where(whole[:, None], blocks, np.inf), axis=2)
    rank = (_NOISE_QUANTILE * whole.sum(axis=1)).astype(int)
    noise = blocks[np.arange(count), :, rank] / _BLOCK_FRAMES
    return np.where(np.isfinite(noise), noise, levels.max(axis=2)).astype(np.float32)
