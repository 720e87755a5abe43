"""Cutting traces, and telling recorded samples from the fillers that stand for missing ones."""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Samples, true_runs
from ..core.blocks import Trace

_SENTINELS = (-(2**31), 2**31 - 1)
ZERO_FILL_SAMPLES = 32
_ZERO_FILL_S = 0.05
# Files round their times, so a sample this close before a boundary counts as on it.
_ROUNDING_SAMPLES = 0.013


def part(trace: Trace, first: int, stop: int) -> Trace:
    if first == 0 and stop >= len(trace.samples):
        return trace
    samples = trace.samples[first:stop]
    return Trace(trace.stream, trace.time_of(first), trace.rate_hz, samples, trace.quality)


def within(traces: list[Trace], start_ns: int, end_ns: int) -> list[Trace]:
    """The samples timed from `start_ns` up to `end_ns`. Adjoining spans share and lose none."""
    parts = []
    for trace in traces:
        first, stop = (
            ceil((time_ns - trace.start_ns) * 1e-9 * trace.rate_hz - _ROUNDING_SAMPLES)
            for time_ns in (start_ns, end_ns)
        )
        if max(first, 0) < min(stop, len(trace.samples)):
            parts.append(part(trace, max(first, 0), stop))
    return parts


def present_parts(trace: Trace) -> list[Trace]:
    """The stretches that hold no NaN or infinity."""
    present = np.isfinite(trace.samples)
    if present.all():
        return [trace] if len(present) else []
    return [part(trace, first, stop) for first, stop in true_runs(present)]


def are_counts(samples: NDArray[Any]) -> bool:
    """Whether 32-bit integers hold them all exactly."""
    fit = np.abs(samples, dtype=float).max() < 2**31
    return bool(fit and np.array_equal(samples, np.rint(samples)))


def to_samples(values: NDArray[Any]) -> Samples:
    """A copy in which masked values, sentinels and infinities are NaN."""
    plain = np.asarray(values)
    with np.errstate(over="ignore", invalid="ignore"):
        samples = plain.astype(np.float32)
        if not (np.abs(samples) < 2**31).all():
            samples[np.isinf(samples)] = np.nan
            for sentinel in _SENTINELS:
                samples[plain == sentinel] = np.nan
    if isinstance(values, np.ma.MaskedArray):
        samples[np.ma.getmaskarray(values)] = np.nan
    return samples


def blank_zero_fill(samples: Samples, rate_hz: float) -> None:
    """Turn it into NaN, in place."""
    for first, stop in zero_fills(samples, max(ZERO_FILL_SAMPLES, _ZERO_FILL_S * rate_hz)):
        samples[first:stop] = np.nan


def zero_fills(samples: Samples, shortest: float) -> list[tuple[int, int]]:
    """The long runs of zeros beside which the data is live.

    A dead channel keeps its zeros, and so does a quiet one that seldom leaves zero.
    """
    zero = samples == 0
    if np.count_nonzero(zero) < shortest:
        return []
    fills = []
    runs = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in runs[runs[:, 1] - runs[:, 0] >= shortest].tolist():
        before = zero[max(first - ZERO_FILL_SAMPLES, 0) : first]
        sides = [side for side in (before, zero[stop : stop + ZERO_FILL_SAMPLES]) if len(side)]
        if sides and all(side.mean() < 0.5 for side in sides):
            fills.append((first, stop))
    return fills
