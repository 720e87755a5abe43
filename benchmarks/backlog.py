"""A hub comes back after a day, while the mine goes on. Usage: backlog.py [EVENTS_A_DAY]

The spools are filled with what the nodes' own pipeline makes of a simulated stretch, repeated over
the past day, and with a day's health reports.
"""

import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from looped_mine import Deployment, Stretch, delays_s, deployment, longwall, spread, watching

from minequake.core.blocks import Trace
from minequake.core.messages import Health, Record, Window
from minequake.core.picks import Pick
from minequake.core.site import Site, load_site
from minequake.core.times import to_ns
from minequake.firmware_bridge.assembler import blocks_of
from minequake.firmware_bridge.source_settings import stream_named
from minequake.hil.scenario import Scenario
from minequake.node.pipeline import NodePipeline
from minequake.node.spool import Spool

DAY_S, LOOP_S, HEALTH_S, LEAD_S = 86_400, 80, 30, 8


def records_of(site: Site, stretch: Stretch) -> tuple[list[Record], Health]:
    """With times counted from zero."""
    pipeline = NodePipeline(site, lambda sensor: sensor.station)
    traces = [
        Trace(stream_named(name), 0, stretch.rate_hz, row.astype("f4"))
        for name, row in zip(stretch.channels, stretch.counts, strict=True)
    ]
    records = [record for block in blocks_of(traces) for record in pipeline.push(block)]
    return records + pipeline.finish(), Health(0, tuple(pipeline.channel_health()))


def moved(record: Record, by_ns: int) -> Record:
    if isinstance(record, Window):
        return replace(record, trace=replace(record.trace, start_ns=record.trace.start_ns + by_ns))
    assert isinstance(record, Pick | Health)
    return replace(record, time_ns=record.time_ns + by_ns)


def fill_spools(rig: Deployment, stretches: list[Stretch], repeats: int, end_ns: int) -> None:
    site, start_ns = load_site(rig.folder / "site.toml"), end_ns - to_ns(DAY_S)
    for name, stretch in zip(rig.nodes, stretches, strict=True):
        records, health = records_of(site, stretch)
        with closing(Spool(rig.folder / f"{name}.db", [], 1e12)) as spool:
            for repeat in range(repeats):
                first_s, stop_s = (n * DAY_S // repeats for n in (repeat, repeat + 1))
                spool.append([moved(record, start_ns + to_ns(first_s)) for record in records])
                times_s = range(first_s, stop_s, HEALTH_S)
                spool.append([moved(health, start_ns + to_ns(time_s)) for time_s in times_s])


def main(events_a_day: int, folder: Path) -> None:
    events = {"per_minute": 30, "regular": True, "min_mw": -0.7}
    mine, stretches = longwall(Scenario(duration_s=LOOP_S, events=events), 2, folder)
    quakes, end_ns = mine.quakes(0, LOOP_S), time.time_ns()
    repeats = round(events_a_day / len(quakes))
    with deployment(folder, stretches) as rig:
        fill_spools(rig, stretches, repeats, end_ns)
        held_mb = sum(path.stat().st_size for path in folder.glob("node?.db")) / 1e6
        print(f"The spools hold {held_mb:,.0f} MB, of {repeats * len(quakes):,} events.")
        rig.start(*rig.nodes)
        questions = {
            "picks located": f"SELECT 1 FROM picks WHERE waiting AND time_ns < {end_ns} LIMIT 1",
            "events sized": f"SELECT 1 FROM unsized WHERE time_ns < {end_ns} LIMIT 1",
        }
        owed = f"SELECT 1 FROM records WHERE lane = {{}} AND time_ns < {end_ns} LIMIT 1"
        start_s, back_s, up_s, took_s = int(time.time()), 0.0, 0.0, {}
        with watching(rig.hub, newest=5) as shown:
            while len(took_s) < len(questions):
                time.sleep(0.1)
                rig.send_until(start_s, time_s := time.time() - start_s)
                if not back_s and time_s > LEAD_S:
                    back_s = time_s
                    rig.launch("hub")
                elif back_s and not up_s and shown:
                    up_s = time_s
                elif up_s and round(10 * time_s) % 10 == 0:
                    for lane, (what, question) in enumerate(questions.items()):
                        sent = not any(rig.ask(f"{n}.db", owed.format(lane)) for n in rig.nodes)
                        if sent and not rig.ask_catalog(question):
                            took_s.setdefault(what, time_s - back_s)
        while not rig.is_caught_up():
            time.sleep(0.5)
        for what, seconds in took_s.items():
            print(f"All {what} after {seconds:.0f} s: {DAY_S / seconds:,.0f} times real time.")
        [(old,)] = rig.ask_catalog(
            f"SELECT count(*) FROM events WHERE time_ns < {end_ns} AND type != 'retracted'"
        )
        print(f"The catalog has {old:,} events of that day.")
        rig.report_loss()
    loops = range(int(time_s // LOOP_S) + 1)
    origins = [(loop * LOOP_S + quake.time_s, quake) for loop in loops for quake in quakes]
    news = [(start_s + at_s, quake) for at_s, quake in origins if up_s < at_s < time_s - 2]
    delays = delays_s(news, shown)
    print(f"{len(delays)} of {len(news)} new events showed meanwhile: {spread(delays)}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 2000, Path(scratch))
