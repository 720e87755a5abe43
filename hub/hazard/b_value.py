"""Frequency and size: completeness, and the slope b of log10 N against size.

A size is a magnitude or log10 of an energy, and b is per unit of whichever is given.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from .history import DAY_NS, History

MIN_EVENTS = 50
"""At or above completeness. With fewer, b is uncertain by more than a seventh."""
WINDOW_DAYS = 5
_HOU_SPAN = 2.4
"""Hou, Yang and Xia (2024) fit levels 2.8 to 5.2."""
_COMPLETENESS_MARGIN = 0.2
_LEAST_EARLIER_WINDOWS = 10
_NO_SIZES = "no event has an energy or a magnitude"

SizeRange = tuple[float, float] | None


@dataclass(frozen=True)
class BValue:
    events: int
    """At or above completeness."""
    completeness: float | None = None
    likelihood: float | None = None
    error: float | None = None
    """One standard deviation of `likelihood` (Shi and Bolt)."""
    least_squares: float | None = None
    reason: str = ""
    """Why there is no b."""


@dataclass(frozen=True, eq=False)
class BSeries:
    """Each value is of the window that ends at its time. NaN is too few events."""

    time_ns: Ints
    completeness: Floats
    likelihood: Floats
    error: Floats
    least_squares: Floats
    earlier_mean: Floats
    """Of `least_squares` over the days before, which is Hou's warning threshold."""


def size_step(sizes: Floats) -> float:
    """0.1, or the coarser step that the first sizes were rounded to."""
    first = sizes[np.isfinite(sizes)][:MIN_EVENTS]
    for step in (1.0, 0.5, 0.25, 0.2):
        if len(first) and np.allclose(first / step, np.rint(first / step), rtol=0, atol=1e-6):
            return step
    return 0.1


def size_range_of(history: History, log_energy_range: SizeRange) -> SizeRange:
    """A site's range of energies says nothing of a catalog in magnitudes."""
    return None if history.by_magnitude else log_energy_range


def size_counts(sizes: Floats) -> tuple[Floats, Ints]:
    """The middle of each bin of size, and the events in it."""
    step = size_step(sizes)
    bins = _bins(sizes[np.isfinite(sizes)], step)
    if not len(bins):
        return np.empty(0), bins
    counts = np.bincount(bins - bins.min())
    return (bins.min() + np.arange(len(counts))) * step, counts


def estimate_b(sizes: Floats, size_range: SizeRange = None) -> BValue:
    """Completeness is by maximum curvature, plus 0.2."""
    levels, counts = size_counts(sizes)
    if not len(levels):
        return BValue(0, reason=_NO_SIZES)
    step = size_step(sizes)
    return _fit(levels, counts, _first_complete(counts, step), step, size_range)


def recent_b(history: History, time_ns: int, size_range: SizeRange = None) -> BValue:
    """One window of `b_series`, with the reason if it has no b."""
    past = history.before(time_ns)
    sizes = past.sizes
    levels, so_far = size_counts(sizes)
    if not len(levels):
        return BValue(0, reason=_NO_SIZES)
    step = size_step(sizes)
    recent = sizes[(past.events.time_ns >= time_ns - WINDOW_DAYS * DAY_NS) & np.isfinite(sizes)]
    counts = np.bincount(_bins(recent, step) - round(levels[0] / step), minlength=len(levels))
    return _fit(levels, counts, _first_complete(so_far, step), step, size_range)


def b_series(history: History, times_ns: Ints, size_range: SizeRange = None) -> BSeries:
    """b over the five days before each ordered time, from earlier events alone.

    Completeness is that of all the events before that time.
    """
    days_ns = history.midnights(int(times_ns[-1])) if len(times_ns) else times_ns
    ends_ns = np.union1d(days_ns, times_ns)
    found = np.full((len(ends_ns), 4), np.nan)
    sizes = history.sizes
    sized_ns, sizes = history.events.time_ns[np.isfinite(sizes)], sizes[np.isfinite(sizes)]
    if len(sizes):
        step = size_step(sizes)
        bins = _bins(sizes, step)
        levels = (np.arange(bins.min(), bins.max() + 1) * step).astype(np.float64)
        bins -= bins.min()
        firsts, lasts = np.searchsorted(sized_ns, [ends_ns - WINDOW_DAYS * DAY_NS, ends_ns])
        so_far, counted = np.zeros(len(levels), np.int64), 0
        for row in np.flatnonzero(lasts - firsts >= MIN_EVENTS):
            so_far += np.bincount(bins[counted : lasts[row]], minlength=len(levels))
            counted = lasts[row]
            counts = np.bincount(bins[firsts[row] : counted], minlength=len(levels))
            b = _fit(levels, counts, _first_complete(so_far, step), step, size_range)
            found[row] = np.array([b.completeness, b.likelihood, b.error, b.least_squares], float)

    daily = found[np.searchsorted(ends_ns, days_ns), 3]
    days_before = np.searchsorted(days_ns, times_ns)
    total = np.concatenate([[0], np.nancumsum(daily)])[days_before]
    count = np.concatenate([[0], np.cumsum(np.isfinite(daily))])[days_before]
    mean = np.where(count >= _LEAST_EARLIER_WINDOWS, total / np.maximum(count, 1), np.nan)
    completeness, likelihood, error, least_squares = found[np.searchsorted(ends_ns, times_ns)].T
    return BSeries(times_ns, completeness, likelihood, error, least_squares, mean)


def _bins(sizes: Floats, step: float) -> Ints:
    return np.floor(sizes / step + 0.5 + 1e-9).astype(np.int64)


def _first_complete(counts: Ints, step: float) -> int:
    return int(np.argmax(counts)) + round(_COMPLETENESS_MARGIN / step)


def _fit(levels: Floats, counts: Ints, first: int, step: float, size_range: SizeRange) -> BValue:
    completeness = round(float(levels[0] + first * step), 6)
    above, count = counts[first:], int(counts[first:].sum())
    if count < MIN_EVENTS:
        reason = f"{count} events are at or above completeness, and b needs {MIN_EVENTS}"
        return BValue(count, reason=reason)
    if np.count_nonzero(above) < 3:
        return BValue(count, reason="the events come in fewer than three sizes")
    above = np.trim_zeros(above, "b")
    excess = np.arange(len(above)) * step
    mean = float(excess @ above) / count
    # Aki's estimate, in the form that is exact for binned sizes (Tinti and Mulargia).
    b = math.log10(1 + step / mean) / step
    error = math.log(10) * b**2 * math.sqrt((excess - mean) ** 2 @ above / (count * (count - 1)))

    low, high = size_range or (completeness, completeness + _HOU_SPAN)
    cumulative = np.cumsum(counts[::-1])[::-1]
    used = (levels > low - step / 2) & (levels < high + step / 2) & (cumulative > 0)
    slope = None
    if used.sum() >= 3 and cumulative[used][0] > cumulative[used][-1]:
        spread = np.arange(used.sum()) * step
        spread -= spread.mean()
        slope = -float(spread @ np.log10(cumulative[used]) / (spread @ spread))
    return BValue(count, completeness, b, error, slope)
