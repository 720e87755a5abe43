"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
"""Counts or physical values as recorded. NaN marks a missing sample."""
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def true_runs(mask: Mask) -> list[tuple[int, int]]:
    """The (start, stop) of each unbroken run of True in a one-dimensional mask."""
    fenced = np.zeros(len(mask) + 2, bool)
    fenced[1:-1] = mask
    edges = (fenced[1:] != fenced[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
