"""The public DAS records, and what is in them. The labels are model-labelled, from plots."""

from dataclasses import dataclass
from pathlib import Path

from ...core.fibre_blocks import FibreBlock
from ...firmware_bridge.das.clock import FibreClock
from ...firmware_bridge.das.vendor_file import read_file

CREDIT = (
    "DAS records from DASDAE/test_data, Utah FORGE (through Oboue/LOdasdenoising), "
    "terra15collab/TrebleSDK and the DASPy package's example from Brady Hot Springs."
)


@dataclass(frozen=True)
class RealRecord:
    file: str
    arrivals_s: tuple[float, ...]
    """From the record's start: the first arrival, then S where it is much the clearer."""
    tolerance_s: float
    fold: int
    """Records of one site share a fold, so that none is scored by a model that knows its site."""

    def blocks(self, folder: Path) -> list[FibreBlock]:
        return list(read_file(folder / self.file, FibreClock(self.file, "F1")))


RECORDS = (
    RealRecord("events/deformation_rate_event_1.hdf5", (0.085,), 0.03, 0),
    RealRecord("events/decimated_optodas.hdf5", (2.5,), 0.2, 0),
    RealRecord("events/terra15_shot.hdf5", (0.46,), 0.06, 0),
    RealRecord("events/brady_earthquake.h5", (8.3,), 0.2, 1),
    RealRecord("events/forge_eq_1.h5", (0.035, 0.52), 0.04, 1),
    RealRecord("events/forge_eq_3.h5", (0.035, 0.49), 0.04, 1),
    RealRecord("events/forge_eq_10.h5", (0.035, 0.52), 0.04, 1),
    RealRecord("events/forge_eq_11.h5", (0.035, 0.52), 0.04, 1),
    RealRecord("noise/iDAS005_tdms_example.626.tdms", (), 0, 0),
    RealRecord("noise/terra15_v5_test_file.hdf5", (), 0, 0),
    RealRecord("noise/ap_sensing_1.hdf5", (), 0, 1),
    RealRecord("noise/silixa_h5_1.hdf5", (), 0, 1),
)
"""Two more noise records hold bursts of unknown origin, and are not used either way."""
