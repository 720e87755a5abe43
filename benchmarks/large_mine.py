"""One hub under 400 stations on 25 real nodes, with a burst of 10 events a second every minute.

Usage: large_mine.py [--minutes N] [--keep FOLDER]. It needs about 6 GB, and a few minutes to
simulate the waveforms, which a second run finds in FOLDER.
"""

import argparse
import pickle
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from looped_mine import Deployment, Stretch, delays_s, deployment, is_same, spread, watching

from minequake.hil.layout import LONGWALL, Geophone
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario

LOOP_S, BURST_S, BURST_PER_S, USUAL_PER_S = 60, (20, 30), 10, 0.25
B_VALUE = 1.5
LOCAL_TRIGGER = "[trigger]\nsta_s = 0.02\nlta_s = 0.4\n"
"""The defaults follow the whole network's size, and would miss half of the small events."""
SPACING_M, NODES_A_SIDE, STATIONS_A_SIDE = 220, 5, 4


def large_mine(seed: int) -> tuple[Mine, list[list[str]]]:
    """In coal measures. Each node has a square of 16 stations on three levels, four triaxial."""
    random = np.random.default_rng(seed)
    geophones, nodes = [], []
    for corner in np.ndindex(NODES_A_SIDE, NODES_A_SIDE):
        nodes.append([])
        for step in np.ndindex(STATIONS_A_SIDE, STATIONS_A_SIDE):
            place = STATIONS_A_SIDE * np.array(corner) + step + random.uniform(-0.3, 0.3, 2)
            x, y = (SPACING_M * place).round().tolist()
            z, code = float(random.choice([-100, -250, -400])), f"S{len(geophones)}"
            station = replace(LONGWALL[0].station, code=code, x=x, y=y, z=z)
            geophones.append(Geophone(station, "Z" if step[0] % 2 or step[1] % 2 else "ZNE", 1000))
            nodes[-1].append(code)
    scenario = Scenario(seed=seed, mine={"quality_factor": 40}, events={"per_minute": 0})
    mine = Mine(scenario, geophones=geophones)
    side_m = SPACING_M * NODES_A_SIDE * STATIONS_A_SIDE
    usual = random.uniform(8, LOOP_S - 8, round(USUAL_PER_S * LOOP_S))
    burst = random.uniform(*BURST_S, BURST_PER_S * (BURST_S[1] - BURST_S[0]))
    for time_s in (*usual, *burst):
        x, y = random.uniform(0, side_m - SPACING_M, 2)
        mw = min(-0.8 + random.exponential(1 / np.log(10) / B_VALUE), 2)
        angles = random.uniform((0, 20, -180), (360, 90, 180))
        mine.place(
            *map(float, (time_s, x, y, random.normal(-250, 40), mw)),
            **dict(zip(("strike_deg", "dip_deg", "rake_deg"), angles.tolist(), strict=True)),
        )
    return mine, nodes


def cpu_s(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def run(mine: Mine, rig: Deployment, minutes: int) -> None:
    rig.start("hub", *rig.nodes)
    hub = rig.processes["hub"]
    groups = {"ingest and location": [hub], "pages, hazard and alarms": hub.children()}
    groups["all nodes"] = [rig.processes[name] for name in rig.nodes]
    before_s = {name: cpu_s(group) for name, group in groups.items()}
    start_s, peak_mb = int(time.time()), dict.fromkeys(groups, 0.0)
    with watching(rig.hub) as shown:
        while (time_s := time.time() - start_s) < minutes * LOOP_S:
            rig.send_until(start_s, time_s)
            time.sleep(0.1)
            for name, group in groups.items() if round(10 * time_s) % 20 == 0 else ():
                peak_mb[name] = max(peak_mb[name], sum(p.memory_info().rss for p in group) / 1e6)
        while not rig.is_caught_up():
            time.sleep(1)
    elapsed_s = time.time() - start_s
    print(f"All was delivered, located and sized {elapsed_s - time_s:.0f} s after the end.")
    rig.report_loss()
    for name, group in groups.items():
        share = (cpu_s(group) - before_s[name]) / time_s
        print(f"{name}: {share:.0%} of a core, {peak_mb[name]:,.0f} MB")

    quakes, events = mine.quakes(0, LOOP_S), rig.hub.events() or []
    truth = [(start_s + n * LOOP_S + q.time_s, q) for n in range(minutes) for q in quakes]
    for name, inside in (("In bursts", True), ("Between them", False)):
        part = [(t, q) for t, q in truth if (BURST_S[0] < q.time_s < BURST_S[1]) == inside]
        found = [(t, q) for t, q in part if any(is_same(t, q, event) for event in events)]
        print(f"{name}: {len(found)} of {len(part)} found, {spread(delays_s(found, shown))}")
    false = sum(not any(is_same(t, q, event) for t, q in truth) for event in events)
    [(picks, window_bytes)] = rig.ask_catalog(
        "SELECT (SELECT count(*) FROM picks), total(length(body)) FROM windows"
    )
    file_bytes = sum(path.stat().st_size for path in rig.folder.rglob("*.mseed"))
    print(
        f"{false} of {len(events)} events match no true one. A second brought {picks / time_s:.0f} "
        f"picks and {window_bytes / time_s / 1e6:.2f} MB of windows. An event's file holds "
        f"{file_bytes / max(len(events), 1) / 1e6:.2f} MB."
    )


def main(minutes: int, seed: int, folder: Path) -> None:
    mine, nodes = large_mine(seed)
    made = folder / f"stretches-{seed}.pickle"
    if not made.exists():
        folder.mkdir(parents=True, exist_ok=True)
        made.write_bytes(pickle.dumps([Stretch.of(mine, codes, LOOP_S) for codes in nodes]))
    shutil.rmtree(folder / "run", ignore_errors=True)
    site = mine.write_site(folder / "run")
    site.write_text(f"{site.read_text()}\n{LOCAL_TRIGGER}")
    with deployment(folder / "run", pickle.loads(made.read_bytes())) as rig:
        run(mine, rig, minutes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.minutes, arguments.seed, (arguments.keep or Path(scratch)).absolute())
