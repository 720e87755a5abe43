"""What a fibre adds to a sparse network's locations. All simulated.

Seven of the simulated mine's geophones, with and without its fibre around the panel, through the
node's and the hub's own stages. Errors are over the events that both cases locate.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.firmware_bridge.assembler import blocks_of
from minequake.hil.das.cable import Cable
from minequake.hil.das.recording import FibreRecording
from minequake.hil.layout import LONGWALL
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.association.associator import Associator
from minequake.hub.location.network import Network
from minequake.node.das.pipeline import FibrePipeline
from minequake.node.pipeline import NodePipeline

SPARSE = ("MG1", "TG3", "RD1", "RD2", "RF1", "SF1", "SF2")
EVENTS, SPACING_S = 40, 4


def main() -> None:
    geophones = [geophone for geophone in LONGWALL if geophone.station.code in SPARSE]
    mine, cable = Mine(Scenario(events={"per_minute": 0}), geophones=geophones), Cable(rate_hz=1000)
    random = np.random.default_rng(7)
    quakes = [
        mine.place(
            SPACING_S * (number + 1.5),
            *random.uniform((300, 0, -300, -0.5), (800, 250, -120, 0.5)),
            **dict(
                zip(
                    ("strike_deg", "dip_deg", "rake_deg"),
                    random.uniform(0, (360, 90, 360)),
                    strict=True,
                )
            ),
        )
        for number in range(EVENTS)
    ]
    seconds = SPACING_S * (EVENTS + 2)
    with tempfile.TemporaryDirectory() as folder:
        path = mine.write_site(Path(folder))
        without = load_site(path)
        path.write_text(f"{path.read_text()}\n{cable.site_table()}")
        with_fibre = load_site(path)

    stage, fibres = NodePipeline(without, lambda sensor: sensor.station), FibrePipeline(with_fibre)
    records = [r for block in blocks_of(mine.traces(0, seconds)) for r in stage.push(block)]
    for block in FibreRecording(mine, cable).blocks(0, seconds):
        records += fibres.push(block)
        fibres.take_kept()
    picks = [record for record in records if isinstance(record, Pick)]

    errors_m = np.full((2, EVENTS), np.nan)
    for case, site in enumerate((without, with_fibre)):
        origins = Associator(Network(site)).associate(picks).origins
        for number, quake in enumerate(quakes):
            for o in origins:
                if abs(o.time_ns - mine.time_ns(quake.time_s)) < 2e8 and not o.on_fibre:
                    errors_m[case, number] = math.dist((o.x, o.y, o.z), (quake.x, quake.y, quake.z))
        print(f"{('geophones', 'with the fibre')[case]}: {len(origins)} events of {EVENTS}")
    both = errors_m[:, np.isfinite(errors_m).all(axis=0)]
    for name, share in (("median", 0.5), ("90%", 0.9)):
        alone, joined = np.quantile(both, share, axis=1)
        print(
            f"{name} error of {both.shape[1]}: {alone:.1f} m alone, {joined:.1f} m with the fibre"
        )


if __name__ == "__main__":
    main()
