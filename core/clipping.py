"""Telling a clipped record from its samples alone, since full scale is seldom known."""

import numpy as np

from .arrays import Samples

_REPEATS = 4
# A quiet channel repeats its extremes too, but spans only a few steps of its converter.
_MIN_STEPS = 500


def is_clipped(samples: Samples) -> bool:
    """Whether one channel's highest or lowest value recurs as a limit does."""
    present = samples[np.isfinite(samples)]
    if present.size == 0:
        return False
    low, high = present.min(), present.max()
    if max(np.count_nonzero(present == low), np.count_nonzero(present == high)) < _REPEATS:
        return False
    steps = np.diff(np.unique(present))
    return bool(steps.size and high - low > _MIN_STEPS * steps.min())
