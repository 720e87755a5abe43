"""CPU time and peak memory of `hazard report` on Elk Creek (NIOSH), and on ten times as much.

The larger catalogs are made from it: ten jittered copies in the same two years, and ten end to end.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ELK_CREEK = Path(os.environ.get("MINEQUAKE_DATA", "../shared/data")) / "catalogs" / "elk_creek"
COLUMNS = ["Date", "Location X", "Location Y", "Location Z", "Energy Total", "Moment Total"]


def measure(name: str, *arguments: object) -> None:
    command = [sys.executable, "-m", "minequake.cli", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert not status, f"{name} failed"
    print(f"{name}: {usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MB")


def write_copies(folder: Path, end_to_end: bool) -> None:
    table = pa.concat_tables(pq.read_table(f, columns=COLUMNS) for f in sorted(ELK_CREEK.iterdir()))
    times = np.array(table["Date"].to_pylist(), dtype="datetime64[ms]")
    random = np.random.default_rng(0)
    folder.mkdir()
    for copy in range(10):
        jitter = random.integers(0, 3_600_000, len(times)).astype("timedelta64[ms]")
        moved = times + jitter + copy * end_to_end * np.ptp(times)
        columns = {name: table[name].to_numpy() for name in COLUMNS[1:]}
        for name in COLUMNS[1:4]:
            columns[name] = columns[name] + random.normal(0, 20, len(times))
        columns["Date"] = moved.astype(str).tolist()
        pq.write_table(pa.table(columns), folder / f"{copy}.parquet")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch_name:
        scratch = Path(scratch_name)
        measure("Elk Creek", "hazard", "report", ELK_CREEK, "--out", scratch)
        for name, end_to_end in (("Ten times as dense", False), ("Ten times as long", True)):
            write_copies(scratch / name, end_to_end)
            measure(name, "hazard", "report", scratch / name, "--out", scratch)
