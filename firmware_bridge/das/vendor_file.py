"""The files of any interrogator that DASCore reads, as blocks of strain rate."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints, Samples
from ...core.blocks import Stamp
from ...core.errors import InputError
from ...core.fibre_blocks import MOST_CHANNELS, RATES_HZ, FibreBlock
from ...core.times import NS_PER_S, TimeQuality
from .clock import FibreClock
from .kept_file import is_kept_file, read_kept_file

_PIECE_BYTES = 128_000_000
_BLOCK_VALUES = 2_000_000
_SHORTEST_GAUGE_M = 5.0
_HOLE_STEPS = 1.75
_OPENING_BYTES = 256


@dataclass(frozen=True, order=True)
class FibreFile:
    """Sorted, the files of each acquisition come together and in time order."""

    acquisition: tuple[str, ...]
    start_ns: int
    path: Path


def require_dascore() -> Any:
    # It warns of units that DASCore defines again.
    logging.getLogger("pint").setLevel(logging.ERROR)
    try:
        import dascore
    except ImportError:
        raise InputError(
            'DAS files need DASCore. In the checkout, run: pip install ".[das]"'
        ) from None
    return dascore


def scan_file(path: Path) -> FibreFile:
    """Reads only the header. Raises `InputError` with the file's name and the real cause."""
    if is_kept_file(path):
        with _explained(path):
            return FibreFile((), read_kept_file(path)[3].time_ns, path)
    dascore = require_dascore()
    with _explained(path):
        contents = dascore.spool(path).get_contents()
        if not len(contents):
            raise ValueError("it holds no samples")
        first = contents.iloc[0]
        acquisition = [f"{first.get(key)!s:.6}" for key in ("distance_min", "distance_max")]
        start_ns = _nanoseconds(contents["time_min"].to_numpy()).min()
        return FibreFile(tuple(acquisition), int(start_ns), path)


def read_file(path: Path, clock: FibreClock) -> Iterator[FibreBlock]:
    """A large file is read in pieces. Raises `InputError`."""
    for samples, distances_m, rate_hz, stamp in _runs(path):
        length = max(1, _BLOCK_VALUES // len(samples))
        for first in range(0, samples.shape[1], length):
            start = Stamp(stamp.time_ns + round(first * NS_PER_S / rate_hz), stamp.quality)
            yield from clock.blocks(samples[:, first : first + length], distances_m, rate_hz, start)


def _runs(path: Path) -> Iterator[tuple[Samples, Floats, float, Stamp]]:
    if is_kept_file(path):
        with _explained(path):
            kept = read_kept_file(path)
        yield kept
        return
    patches = _patches(require_dascore(), path)
    while True:
        with _explained(path):
            patch = next(patches, None)
            if patch is None:
                return
            samples, distances_m, times_ns = _arrays(patch)
            runs, rate_hz = _even_runs(times_ns)
        for start, stop in runs:
            stamp = Stamp(int(times_ns[start]), TimeQuality.STATED)
            yield samples[:, start:stop], distances_m, rate_hz, stamp


def _patches(dascore: Any, path: Path) -> Iterator[Any]:
    spool = dascore.spool(path)
    contents = spool.get_contents().reset_index(drop=True)
    pieces = math.ceil(path.stat().st_size / _PIECE_BYTES / max(len(contents), 1))
    if pieces <= 1 or len(contents) > 1:
        yield from (spool[int(row)] for row in contents["time_min"].argsort())
        return
    start, end = (contents[key].to_numpy()[0] for key in ("time_min", "time_max"))
    edges = [None, *(start + (end - start) / pieces * n for n in range(1, pieces)), None]
    for span in pairwise(edges):
        yield from dascore.spool(path).select(time=span)


def _arrays(patch: Any) -> tuple[Samples, Floats, Ints]:
    if len(patch.dims) > 2:
        patch = patch.squeeze()
    across = [name for name in patch.dims if name != "time"]
    if len(patch.dims) != 2 or len(across) != 1 or np.iscomplexobj(patch.data):
        raise ValueError(f"it must hold real values by time and distance, not by {patch.dims}")
    axis = patch.get_coord("distance" if "distance" in patch.coords.coord_map else across[0])
    if axis.units is not None and axis.units.check("[length]"):
        axis = axis.convert_units("m")
    values = np.asarray(axis.values)
    numbered = values.dtype.kind in "iuf" and np.isfinite(values).all()
    distances_m, rows = np.unique(values if numbered else np.arange(len(values)), return_index=True)
    if len(rows) > MOST_CHANNELS:
        raise ValueError(f"it has {len(rows)} channels, and the limit is {MOST_CHANNELS}")
    data: Any = np.ma.asarray(patch.transpose(across[0], "time").data)
    if not np.array_equal(rows, np.arange(len(data))):
        data = data[rows]
    distances_m = distances_m.astype(float)
    data = np.ma.filled(data.astype(np.result_type(data.dtype, np.float32), copy=False), np.nan)
    if patch.attrs.data_type == "velocity" and len(rows) > 1:
        data, distances_m = _strain_rate(data, distances_m)
    times_ns = _nanoseconds(np.asarray(patch.get_coord("time").values))
    return data.astype(np.float32, copy=False), distances_m, times_ns


def _strain_rate(velocity: Any, distances_m: Floats) -> tuple[Any, Floats]:
    """Terra15 records velocity summed along the fibre, so each channel holds all before it."""
    span = round(_SHORTEST_GAUGE_M / float(np.median(np.diff(distances_m))))
    span = max(1, min(span, len(distances_m) // 8))
    near_m, far_m = distances_m[:-span], distances_m[span:]
    gauges_m = (far_m - near_m).astype(velocity.dtype)
    return (velocity[span:] - velocity[:-span]) / gauges_m[:, None], (near_m + far_m) / 2


def _nanoseconds(times: Any) -> Ints:
    """Times with no date count from 1970."""
    if times.dtype.kind in "mM":
        return np.asarray(times.astype(f"{times.dtype.kind}8[ns]").astype(np.int64))
    return np.asarray(np.rint(times.astype(float) * NS_PER_S).astype(np.int64))


def _even_runs(times_ns: Ints) -> tuple[list[tuple[int, int]], float]:
    """The stretches between holes, and the rate within them."""
    if (times_ns[:1] > 0).all() and (times_ns[-1:] <= 0).all():
        raise ValueError("its last times are blank, so it is not finished")
    steps_ns = np.diff(times_ns)
    if not len(steps_ns) or (usual_ns := np.median(steps_ns)) <= 0:
        raise ValueError("it has fewer than two times, or they do not rise")
    even = (steps_ns > 0) & (steps_ns < _HOLE_STEPS * usual_ns)
    rate_hz = NS_PER_S / float(steps_ns[even].mean())
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        limits = "{:g} to {:g}".format(*RATES_HZ)
        raise ValueError(f"it has {rate_hz:.4g} samples/s, and events need {limits}")
    return list(pairwise([0, *(np.flatnonzero(~even) + 1).tolist(), len(times_ns)])), rate_hz


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with path.open("rb") as file:
            if not (start := file.read(_OPENING_BYTES)):
                raise ValueError("it is empty")
        # DASCore loads its own pickles even to tell their format, and that runs their code.
        if b"dascore.core" in start:
            raise ValueError("it is a pickle, which is never loaded")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        # DASCore's readers raise whatever their libraries do.
        cause = str(getattr(error, "strerror", None) or error).strip().rstrip(".") or repr(error)
        if type(error).__name__ == "UnknownFiberFormatError":
            cause = _why_unknown(path, start)
        raise InputError(
            f"{path}: can't be read as DAS data: {cause:.300}. "
            "Give a finished file in a format that DASCore reads."
        ) from None


def _why_unknown(path: Path, start: bytes) -> str:
    """DASCore says only that no reader took the file, even when it is merely cut short."""
    if start.startswith(b"\x89HDF"):
        import h5py  # type: ignore[import-untyped,unused-ignore]

        try:
            h5py.File(path, "r").close()
        except OSError as error:
            return f"the HDF5 file is damaged or unfinished ({error})"
    return "its format is not known"
