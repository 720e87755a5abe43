"""Simulated waveforms through `process`: how many events are located, their sizes and types.

The site has no blast log and no blasting hours. Usage: sizes_and_types.py [SEED] [MINUTES]
"""

import math
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy

from minequake import api
from minequake.core.events import Event
from minequake.hil.blasts import BlastSettings
from minequake.hil.layout import LONGWALL, Geophone
from minequake.hil.mine import Mine
from minequake.hil.quakes import Quake
from minequake.hil.scenario import Scenario
from minequake.hub.assess import assess
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.location.network import Network

SEEN_SNR, SEEN_STATIONS = 3, 6


def process(mine: Mine, seconds: float, folder: Path) -> list[Event]:
    stream = obspy.Stream()
    for trace in mine.traces(0, seconds):
        header = {"station": trace.stream.station, "channel": trace.stream.channel}
        start = obspy.UTCDateTime(ns=trace.start_ns)
        stream += obspy.Trace(
            trace.samples.astype(np.int32),
            {**header, "starttime": start, "sampling_rate": trace.rate_hz},
        )
    site = api.load_site(mine.write_site(folder))
    stream.write(str(folder / "mine.mseed"), "MSEED")
    return api.process(folder / "mine.mseed", site, folder / "out")


def found(mine: Mine, quake: Quake, events: list[Event]) -> Event | None:
    for event in events:
        origin = event.solution.origin
        near = math.dist((origin.x, origin.y, origin.z), quake.position) < 50
        if near and abs(origin.time_ns - mine.time_ns(quake.time_s)) < 2e7:
            return event
    return None


def seismic_events(seed: int, seconds: float, folder: Path) -> None:
    mine = Mine(Scenario(seed=seed, events={"per_minute": 20, "min_mw": -1.3, "b_value": 0.7}))
    events = process(mine, seconds, folder)
    seen = [
        quake
        for quake in mine.quakes(0, seconds - 2)
        if sum(mine.p_snr(quake, code) >= SEEN_SNR for code in mine.geophones) >= SEEN_STATIONS
    ]
    sized = [(q, event.solution.size) for q in seen if (event := found(mine, q, events))]
    print(f"Located {len(sized)} of {len(seen)} events seen by six stations.")
    print(f"Their types: {dict(Counter(e.solution.event_type.value for e in events))}")
    errors = [size.mw - quake.mw for quake, size in sized if size.mw is not None]
    print(
        f"Mw of {len(errors)}: median error {np.median(np.abs(errors)):.3f}, "
        f"bias {np.median(errors):+.3f}, 90% within {np.quantile(np.abs(errors), 0.9):.3f}"
    )
    for name in ("energy_j", "corner_hz", "stress_drop_pa"):
        logs = np.log([getattr(s, name) / getattr(q, name) for q, s in sized if getattr(s, name)])
        middle, most = np.exp(np.quantile(np.abs(logs), (0.5, 0.9)))
        print(
            f"{name} of {len(logs)}: median factor {middle:.2f}, "
            f"median ratio {np.exp(np.median(logs)):.2f}, 90% within a factor {most:.2f}"
        )


def speed(seed: int, _: float, folder: Path) -> None:
    places = np.random.default_rng(seed).uniform((0, -300, -500), (1000, 500, 0), (36, 3))
    geophones = [
        Geophone(replace(LONGWALL[0].station, code=f"S{n}", x=x, y=y, z=z), "ZNE", 2000)
        for n, (x, y, z) in enumerate(places.tolist())
    ]
    mine = Mine(Scenario(seed=seed, events={"min_mw": 0, "regular": True}), geophones=geophones)
    events = process(mine, 30, folder)
    network = Network(api.load_site(folder / "site.toml"))
    with Catalog.open(folder / "out") as catalog:
        work = [(e.solution.origin, catalog.waveform_files.read(e.id)) for e in events] * 5
    started = time.process_time()
    for origin, waveforms in work:
        assess(network, origin, waveforms)
    each_ms = 1000 * (time.process_time() - started) / len(work)
    print(f"Size and type take {each_ms:.0f} ms of CPU an event, on 36 triaxial stations.")


def blasts(seed: int, seconds: float, folder: Path) -> None:
    """With tremors at random among them, and a burst just after every third blast."""
    scenario = Scenario(seed=seed, events={"per_minute": 4})
    mine, random = Mine(scenario, blasts=BlastSettings(per_minute=7)), np.random.default_rng(seed)
    bursts = [
        mine.place(
            blast.end_s + random.uniform(0.05, 1),
            *random.normal((blast.x, blast.y, blast.z), 25).tolist(),
            blast.charges[0].mw + random.uniform(0, 1.2),
            strike_deg=random.uniform(0, 360),
        )
        for blast in mine.blasts(0, seconds - 8)[::3]
    ]
    events = process(mine, seconds, folder)
    quakes = [event for q in mine.quakes(0, seconds) if (event := found(mine, q, events))]
    outcomes: Counter[str] = Counter()
    for blast in mine.blasts(0, seconds - 8):
        first_ns, last_ns = mine.time_ns(blast.time_s - 0.2), mine.time_ns(blast.end_s + 0.5)
        own = [e for e in events if first_ns < e.solution.origin.time_ns < last_ns]
        types = [event.solution.event_type.value for event in own if event not in quakes]
        outcomes["one blast" if types == ["blast"] else " + ".join(types) or "not located"] += 1
    print(f"{outcomes.total()} blasts came out as: {dict(outcomes)}")
    tremors = [quake for quake in mine.quakes(0, seconds) if quake not in bursts]
    for name, sources in (("tremors among them", tremors), ("bursts just after them", bursts)):
        located = (event for quake in sources if (event := found(mine, quake, events)))
        types = Counter(event.solution.event_type.value for event in located)
        print(f"Of {len(sources)} {name}, located: {dict(types)}")


def pairs(seed: int, seconds: float, folder: Path) -> None:
    """Every tremor is followed by another within about one S - P time."""
    settings, seconds = {"per_minute": 20, "regular": True, "min_mw": -0.9}, seconds / 2
    mine, random = Mine(Scenario(seed=seed, events=settings)), np.random.default_rng(seed)
    for other in Mine(Scenario(seed=seed + 1000, events=settings)).quakes(0, seconds - 1):
        time_s = other.time_s + random.uniform(0, 0.2)
        mine.place(time_s, other.x, other.y, other.z, other.mw, strike_deg=other.strike_deg)
    quakes, outcomes = mine.quakes(0, seconds - 1), Counter[str]()
    for origin in (event.solution.origin for event in process(mine, seconds, folder)):
        near = [q.position for q in quakes if abs(mine.time_ns(q.time_s) - origin.time_ns) < 1e8]
        right = any(math.dist((origin.x, origin.y, origin.z), place) < 100 for place in near)
        outcomes[f"{'within' if right else 'beyond'} 100 m, {origin.grade}"] += 1
    print(f"{len(quakes)} tremors in close pairs came out as: {dict(sorted(outcomes.items()))}")


if __name__ == "__main__":
    seed = int(sys.argv[1]) if sys.argv[1:] else 1
    seconds = 60 * float(sys.argv[2]) if sys.argv[2:] else 900
    for part in (seismic_events, blasts, pairs, speed):
        with tempfile.TemporaryDirectory() as folder:
            part(seed, seconds, Path(folder))
