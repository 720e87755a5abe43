"""The public picked earthquakes: index.csv, and one .npz for each data set."""

import csv
import hashlib
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Samples
from ...core.errors import InputError

CREDIT = (
    "Northern California Earthquake Data Center records, as published with AI4EPS/PhaseNet, "
    "AI4EPS/DeepDenoiser and Jazin2005/phasenet_chile-subduction-zone; STEAD (Mousavi et al. "
    "2019), from smousavi05/EQTransformer; JUNZHU-SEIS/TLPN; "
    "clementbedour/GET_apprentissage_PhaseNet; noise from Hy-X/Icequake_ML."
)
_ONE_VALIDATES_IN = 5


@dataclass(frozen=True, eq=False)
class PickedTrace:
    dataset: str
    event: str
    samples: Samples
    """Shaped (3, time), vertical last. A missing component is all zeros."""
    p: float | None
    s: float | None
    """None is not picked, which is not the same as absent."""

    @property
    def validates(self) -> bool:
        """By event, so that no event is on both sides."""
        return hashlib.sha256(self.event.encode()).digest()[0] % _ONE_VALIDATES_IN == 0


def read_traces(folder: Path) -> list[PickedTrace]:
    """Raises `InputError`."""
    try:
        with (folder / "index.csv").open(encoding="utf-8-sig", newline="") as index:
            rows = list(csv.DictReader(index))
        archives = {name: np.load(folder / f"{name}.npz") for name in {r["dataset"] for r in rows}}
        traces = [
            PickedTrace(
                row["dataset"],
                row["event"],
                archives[row["dataset"]][row["key"]],
                *(float(row[phase]) if row[phase] else None for phase in "ps"),
            )
            for row in rows
        ]
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder}: can't read the picked traces: {error}. Name a folder with index.csv "
            "(key, dataset, event, p, s) and an .npz file for each dataset."
        ) from None
    for archive in archives.values():
        archive.close()
    return traces
