"""Where energy turns upward, by Akaike's information criterion, on many rows at once."""

import numpy as np

from ...core.arrays import Floats, Ints, Samples

_EDGE = 3
_TINY = 1e-30


def split_rows(energy: Samples | Floats) -> tuple[Ints, Floats]:
    """Each row's first loud column, and the mean energy from it over that before. NaN is absent."""
    known = np.isfinite(energy)
    sums = np.cumsum(np.where(known, energy, 0), axis=1, dtype=float)
    counts = np.cumsum(known, axis=1)
    later = counts[:, -1:] - counts
    before = sums / np.maximum(counts, 1) + _TINY
    after = np.maximum(sums[:, -1:] - sums, 0) / np.maximum(later, 1) + _TINY
    allowed = (counts >= _EDGE) & (later >= _EDGE) & (after > before)
    criterion = np.where(allowed, counts * np.log(before) + later * np.log(after), np.inf)
    best, rows = criterion.argmin(axis=1), np.arange(len(energy))
    return best + 1, np.where(allowed[rows, best], (after / before)[rows, best], 1.0)


def mean_of_known(values: Samples, axis: int = -1) -> Samples:
    """NaN where there is none, without a warning."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis) / known.sum(axis), np.float32)


def median_of_known(values: Samples | Floats, otherwise: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else otherwise
