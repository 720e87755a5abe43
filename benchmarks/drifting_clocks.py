"""Location error when the nodes' clocks start seconds apart and drift by 100 ppm.

Three A/D nodes record the simulated mine. The same events go through the node's stages and the
hub's three times: with perfect clocks, with wrong clocks corrected by the recorded IRIG-B, and
with wrong clocks left as they are.

    python benchmarks/drifting_clocks.py [SECONDS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from minequake.core.blocks import Block, Stamp
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.source_settings import stream_named
from minequake.hil.clocks import PERFECT, Converter
from minequake.hil.hub_client import Reported
from minequake.hil.irig_signal import IrigSignal
from minequake.hil.scenario import Scenario
from minequake.hil.score import Score, score
from minequake.hil.truth import truth_of
from minequake.hil.wiring import clock_of, stations_of_nodes, wired_mine
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.location.network import Network
from minequake.node.pipeline import NodePipeline
from minequake.node.timekeeper import Timekeeper

BLOCK = 2000


def run(scenario: Scenario, timing: str, folder: Path) -> Score:
    mine, picks = wired_mine(scenario), []
    site = load_site(mine.write_site(folder))
    for node, codes in enumerate(stations_of_nodes(scenario)):
        clock = PERFECT if timing == "perfect" else clock_of(scenario, node)
        converter = Converter(mine, codes, clock, IrigSignal() if timing == "IRIG-B" else None)
        streams = tuple(map(stream_named, converter.channels))
        keeper, pipeline = Timekeeper(), NodePipeline(site, lambda sensor: sensor.station)
        while converter.ready(scenario.duration_s + 3) >= BLOCK:
            first, samples = converter.taken, converter.take(BLOCK).astype(np.float32)
            stamp = Stamp(converter.shown_ns(first), TimeQuality.STATED)
            stamp, host_ns = (
                None if timing == "IRIG-B" else stamp,
                converter.shown_ns(first + BLOCK),
            )
            block = Block("board", 0, streams, converter.rate_hz, first, samples, stamp, host_ns)
            records = (record for dated in keeper.push(block) for record in pipeline.push(dated))
            picks += [record for record in records if isinstance(record, Pick)]
    with Catalog.open(folder / timing, create=True) as catalog:
        engine = HubEngine(Network(site), catalog)
        engine.take(sorted(picks, key=lambda pick: pick.time_ns))
        while engine.tracker.behind:
            engine.locate(set(mine.geophones))
        origins = {event.id: event.solution.origin for event in catalog.events.standing()}
    events = [Reported(key, o.time_ns, (o.x, o.y, o.z)) for key, o in origins.items()]
    return score(truth_of(mine, scenario.duration_s), events)


if __name__ == "__main__":
    scenario = Scenario(
        duration_s=float(sys.argv[1]) if sys.argv[1:] else 300,
        nodes=3,
        instruments=("command",),
        events={"per_minute": 30, "regular": True, "min_mw": -0.5},
    )
    with tempfile.TemporaryDirectory() as scratch:
        for timing in ("perfect", "IRIG-B", "uncorrected"):
            result = run(scenario, timing, Path(scratch))
            error = f"{np.median(result.errors_m):.2f} m" if result.errors_m else "none"
            print(
                f"{timing:12} found {len(result.found)} of {len(result.true)}, median error {error}"
            )
