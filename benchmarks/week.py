"""Memory and open files of a real node and hub over a simulated week. Usage: week.py [DAYS]

Samples and their time code come as fast as the node takes them, and the pages are asked for all the
while. The daemons' timers are not sped up.
"""

import sys
import tempfile
import time
import urllib.request
from dataclasses import replace
from pathlib import Path

import psutil
from looped_mine import Deployment, Stretch, deployment

from minequake.hil.layout import LONGWALL
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario

RATE_HZ, LOOP_S, STEP_S, AHEAD_S = 200, 3600, 30, 3000
STATIONS = ("MG2", "TG2", "RD1", "RF1", "RF2", "FL1", "FL2")
PAGES = ("", "api/status", "api/events?limit=100", "metrics")
HOUR_S = 3600


def processes_of(rig: Deployment) -> dict[str, psutil.Process]:
    hub = rig.processes["hub"]
    helpers = {child.cmdline()[-2]: child for child in hub.children()}
    return {"node": rig.processes["node0"], "hub": hub, **helpers}


def feed(rig: Deployment, start_s: int, from_s: float, until_s: float) -> None:
    """Never so far ahead of the hub that the node's queue could overflow."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while from_s < until_s:
        [(reached_ns,)] = rig.ask_catalog("SELECT max(complete_until_ns) FROM nodes")
        limit_s = min(until_s, max((reached_ns or 0) * 1e-9 - start_s, 0) + AHEAD_S)
        if from_s >= limit_s:
            time.sleep(0.05)
        while from_s < limit_s:
            from_s += STEP_S
            rig.send_until(start_s, from_s)
    for page in PAGES:
        direct.open(rig.hub.url + page, timeout=60).read()


def main(days: float, folder: Path) -> None:
    geophones = [
        replace(each, components="Z", rate_hz=RATE_HZ)
        for each in LONGWALL
        if each.station.code in STATIONS
    ]
    mine = Mine(Scenario(events={"per_minute": 0.7, "min_mw": -0.3}), geophones=geophones)
    mine.write_site(folder)
    hours = round(24 * days)
    marks = {3, 6, 12, *range(24, hours + 1, 24), hours}
    with deployment(folder, [Stretch.of(mine, STATIONS, LOOP_S)]) as rig:
        rig.start("hub", *rig.nodes)
        began, start_s = time.monotonic(), int(time.time()) - hours * HOUR_S
        processes = processes_of(rig)
        print("hours events", *(f"{name:>15}" for name in processes), "(MB, open files)")
        for hour in range(1, hours + 1):
            feed(rig, start_s, (hour - 1) * HOUR_S, hour * HOUR_S)
            if hour in marks:
                [(events,)] = rig.ask_catalog("SELECT count(*) FROM events")
                uses = (
                    f"{p.memory_info().rss / 1e6:10.1f} {p.num_fds():4}" for p in processes.values()
                )
                print(f"{hour:5} {events:6}", *uses, flush=True)
        while not rig.is_caught_up():
            time.sleep(0.5)
        print(f"{hours * HOUR_S / (time.monotonic() - began):,.0f} times real time.")
        rig.report_loss()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(float(sys.argv[1]) if sys.argv[1:] else 7, Path(scratch))
