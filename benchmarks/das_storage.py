"""How much a node saves by keeping a fibre's full data only around detections.

    python benchmarks/das_storage.py [SECONDS]

The simulated mine's own sizes of event, up to magnitude 2, come far more often than in Tourei et
al. (2024), to have enough of them. The seconds kept for each are then scaled to that paper's rates.
"""

import sys

from minequake.batch.das_detection import finder_for
from minequake.hil.das.cable import Cable
from minequake.hil.das.recording import FibreRecording
from minequake.hil.mine import Mine
from minequake.hil.scenario import EventSettings, Scenario
from minequake.node.das.detector import FibreDetector
from minequake.node.das.store import Keeper

CANDIDATES_PER_HOUR = 56_558 / (26 * 24)


def main(seconds: int = 600) -> None:
    mine = Mine(Scenario(events=EventSettings(per_minute=3, regular=True)))
    blocks = FibreRecording(mine, Cable(rate_hz=500.0)).blocks(0, seconds)
    keeper, detections = Keeper(), 0
    for step in FibreDetector(finder_for("combined")).steps(blocks):
        keeper.look(step)
        detections += len(step.ended)
    events = len(mine.quakes(0, seconds))
    kept_s = seconds * keeper.kept_bytes / keeper.seen_bytes / events
    print(f"{events} events, {detections} detections, {kept_s:.2f} s kept for each event")
    for name, share in (("real events", 0.17), ("candidates", 1.0)):
        per_hour = share * CANDIDATES_PER_HOUR
        print(f"{3600 / per_hour / kept_s:.0f} times less at {per_hour:.0f} an hour, its {name}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
