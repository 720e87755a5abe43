"""The files in which a node keeps a fibre's full data: NumPy archives, which need no extra."""

from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Samples
from ...core.blocks import Stamp
from ...core.fibre_blocks import FibreBlock
from ...core.times import TimeQuality, to_datetime
from ...core.whole_files import replacing

SUFFIX = ".das.npz"


def is_kept_file(path: Path) -> bool:
    return path.name.endswith(SUFFIX)


def write_kept_file(folder: Path, block: FibreBlock) -> None:
    name = f"{to_datetime(block.stamp.time_ns):%Y%m%dT%H%M%S.%f}Z_{block.fibre}{SUFFIX}"
    with replacing(folder / name) as draft, draft.open("wb") as file:
        np.savez(
            file,
            samples=block.samples,
            distances_m=block.distances_m,
            rate_hz=block.rate_hz,
            start_ns=block.stamp.time_ns,
            time_quality=str(block.stamp.quality),
        )


def read_kept_file(path: Path) -> tuple[Samples, Floats, float, Stamp]:
    """Samples, distances, rate and the time of the first sample."""
    with np.load(path) as kept:
        stamp = Stamp(int(kept["start_ns"]), TimeQuality(str(kept["time_quality"])))
        return kept["samples"], kept["distances_m"], float(kept["rate_hz"]), stamp
