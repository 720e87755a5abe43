"""Each picker on real records that no network was trained on, against their published picks.

A pick is "stray" if it is over 50 ms from every reference pick, on a record that has both a
reference P and a reference S.
"""

from collections.abc import Sequence

import numpy as np
from picker_common import DATA, contenders, picks_of

from minequake.core.blocks import Block
from minequake.core.pick_file import read_picks
from minequake.core.picking_settings import Trigger
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.firmware_bridge.assembler import blocks_of
from minequake.firmware_bridge.file_index import scan_files
from minequake.node.neural.features import FRAME_STEPS, features_of, step_of
from minequake.node.neural.looks import Look, Reason, slots_of, windows_of
from minequake.node.neural.networks import Networks
from minequake.node.ring import Ring
from minequake.node.scales import scales_for
from minequake.node.sensors import group_sensors

P_WITHIN_MS = {"elk_creek": 10, "toc2me": 20}
NEAR_MS = 50
RECORD_MS = 15_000


def apart_ms(one: Pick, others: Sequence[Pick], phases: str = "PS") -> float:
    near = (o for o in others if o.station == one.station and o.phase in phases)
    return min((abs(o.time_ns - one.time_ns) * 1e-6 for o in near), default=np.inf)


def sifted(blocks: list[Block], networks: Networks, crossing_s: float | None) -> list[Pick]:
    """The classical picks that the detector passes: the cascade without its U-Net."""
    kept = []
    for block in blocks:
        scales = scales_for(block.rate_hz, Trigger(), crossing_s)
        (sensor,) = group_sensors(block.streams, lambda sensor: sensor.station)
        ring = Ring(*block.samples.shape, 0)
        ring.write(0, block.samples)
        for pick in picks_of([block], None, crossing_s):
            anchor = round((pick.time_ns - block.stamp.time_ns) * 1e-9 * block.rate_hz)
            look = Look.at(anchor + scales.frame, Reason.TRIGGER, 0, FRAME_STEPS * step_of(scales))
            features = features_of(windows_of([look], [slots_of(sensor)], ring))
            if networks.detector.run(features)[0, 0] >= networks.detector_threshold:
                kept.append(pick)
    return kept


def report(name: str, picks: list[Pick], reference: list[Pick], within_ms: float) -> None:
    p_errors = np.array([apart_ms(r, picks, "P") for r in reference if r.phase == "P"])
    s_errors = np.array([apart_ms(r, picks, "S") for r in reference if r.phase == "S"])
    judged = [p for p in picks if max(apart_ms(p, reference, phase) for phase in "PS") < RECORD_MS]
    strays = sum(apart_ms(pick, reference) > NEAR_MS for pick in judged)
    print(
        f"  {name:12} P within {within_ms} ms: {np.sum(p_errors <= within_ms)}/{len(p_errors)}"
        f" (10 ms: {np.mean(p_errors <= 10):.0%}, median {np.median(p_errors):.1f} ms),"
        f" S labelled S: {np.sum(s_errors <= NEAR_MS)}/{len(s_errors)},"
        f" stray: {strays}/{len(judged)}"
    )


def main() -> None:
    pickers = contenders()
    for name, within_ms in P_WITHIN_MS.items():
        folder = DATA / "recordings" / name
        index = scan_files([folder / "waveforms"], lambda done, total: None)
        blocks = [block for span in index.spans() for block in blocks_of(index.read(*span)[0])]
        reference = read_picks(folder / "reference_picks.csv")
        for crossing_s in (load_site(folder / "site.toml").crossing_s, None):
            print(f"{name}, {'with its' if crossing_s else 'with no'} site file")
            for label, networks in pickers.items():
                report(label, picks_of(blocks, networks, crossing_s), reference, within_ms)
            report("no U-Net", sifted(blocks, pickers["cascade"], crossing_s), reference, within_ms)


if __name__ == "__main__":
    main()
