"""Neighbouring channels averaged into bins about one gauge long, and bins into groups."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask, Samples

FEWEST_CHANNELS = 8
_BIN_M = 8.0
_GROUP_M = 32.0
_FEWEST_GROUPS = 16
_LOUD = 2.0
"""A channel with this many times the power of its bin's median is weighted down."""
_FIRST_SAMPLES = 16
_MOSTLY_KNOWN = 0.9
"""A channel with fewer finite differences in a step is left out of it."""
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Layout:
    """Channels past the last whole group are left out."""

    per_bin: int
    per_group: int
    bin_distances_m: Floats

    @classmethod
    def of(cls, distances_m: Floats) -> "Layout":
        spacing_m, count = float(np.median(np.diff(distances_m))), len(distances_m)
        per_bin = max(1, min(int(_BIN_M / spacing_m + 0.25), count // (2 * _FEWEST_GROUPS)))
        per_group = max(2, round(_GROUP_M / (per_bin * spacing_m)))
        per_group = max(1, min(per_group, count // per_bin // _FEWEST_GROUPS))
        used = count - count % (per_bin * per_group)
        return cls(per_bin, per_group, distances_m[:used].reshape(-1, per_bin).mean(axis=1))

    @property
    def bins(self) -> int:
        return len(self.bin_distances_m)

    @property
    def group_distances_m(self) -> Floats:
        return np.asarray(self.bin_distances_m.reshape(-1, self.per_group).mean(axis=1))


class Binner:
    """Gives differences in time, so that offsets, missing samples and new weights make no step."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._last: Samples | None = None
        self.scale = 0.0
        """Takes the source's units to about one, so that squares fit float32."""

    def push(self, samples: Samples, muted: Mask) -> tuple[Samples, Mask]:
        """The bins' differences, and which of them have a channel that is alive."""
        bins, per_bin = self._layout.bins, self._layout.per_bin
        samples = samples[: bins * per_bin]
        steps = np.empty(samples.shape, np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            np.subtract(samples[:, 1:], samples[:, :-1], out=steps[:, 1:])
            # Against the first sample alone, its noise would be a step that rings in low bands.
            last = np.median(samples[:, :_FIRST_SAMPLES], 1) if self._last is None else self._last
            steps[:, 0] = np.nan_to_num(samples[:, 0] - last)
            self._last = samples[:, -1].copy()
            self.scale = self.scale or _scale_of(steps)
            steps *= np.float32(self.scale or 1)
            power = np.einsum("ct,ct->c", steps, steps)
            for row in np.flatnonzero(~np.isfinite(power)):
                known = np.isfinite(steps[row])
                if known.mean() >= _MOSTLY_KNOWN:
                    steps[row, ~known] = 0
                    power[row] = steps[row] @ steps[row]
        sound = (power > 0) & (power < _LARGEST**2) & ~muted[: len(power)]
        steps[~sound] = 0
        if per_bin > 1:
            weights = _weights(np.where(sound, power, np.inf).reshape(bins, per_bin))
            steps = (weights[:, None, :] @ steps.reshape(bins, per_bin, -1))[:, 0]
        return steps, np.asarray(sound.reshape(bins, per_bin).any(axis=1))


def _scale_of(steps: Samples) -> float:
    sizes = np.abs(steps[:, :: max(1, steps.shape[1] // 64)])
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return min(1 / float(np.median(sizes)), 1e37) if sizes.size else 0.0


def _weights(power: Samples) -> Samples:
    """Each row sums to one, or to zero if all its powers are infinite."""
    sound = np.isfinite(power)
    middle = np.maximum(sound.sum(axis=1, keepdims=True) - 1, 0) // 2
    usual = np.take_along_axis(np.sort(power, axis=1), middle, axis=1)
    with np.errstate(invalid="ignore"):
        weights = np.where(sound, np.minimum(1, _LOUD * usual / power), 0)
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1), np.float32)
