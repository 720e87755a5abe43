"""The pickers' speed in CPU time on one thread, on simulated records.

Usage: picker_speed.py [PYTHON], where PYTHON has SeisBench, for PhaseNet's speed in the same run.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from subprocess import PIPE

import numpy as np
from picker_common import contenders

from minequake.core.blocks import Block, Stamp
from minequake.core.picking_settings import Picker, Trigger
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.hil.layout import LONGWALL, Geophone
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.node.neural.features import SHAPE
from minequake.node.neural.networks import Networks, load_networks
from minequake.node.neural.picker import NeuralPicker
from minequake.node.neural.pickers import Pickers
from minequake.node.picker import ClassicalPicker
from minequake.node.pipeline import NodePipeline
from minequake.node.ring import Ring
from minequake.node.scales import scales_for
from minequake.node.sensors import group_sensors

RECORD_SAMPLES, RECORDS_AT_ONCE, ROUNDS = 13 * 500, 20, 31
NODE_CHANNELS, NODE_RATE_HZ, NODE_SECONDS, NODE_BLOCK = 64, 2500, 60, 250


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    spent = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        spent.append(time.process_time() - started)
    return float(np.median(spent))


def recorded(
    channels: int, components: str, rate_hz: float, count: int, event_s: float
) -> tuple[tuple[StreamId, ...], np.ndarray]:
    """Sensors that each record one event, clear on all of them."""
    geophones = [Geophone(g.station, components, rate_hz) for g in LONGWALL]
    streams, rows = [], []
    while len(rows) < channels:
        scenario = Scenario(seed=len(rows), events={"per_minute": 0})
        mine = Mine(scenario, geophones=geophones)
        mine.place(event_s, x=500, y=120, z=-220, mw=0.3)
        for code in mine.geophones:
            streams += [StreamId("", f"S{len(rows)}", "", f"G{c}") for c in components]
            rows += list(mine.counts(code, 0, count))
    return tuple(streams[:channels]), np.array(rows[:channels], np.float32)


def runtimes() -> None:
    print("Microseconds a window: detector, U-Net")
    window = np.random.default_rng(0).uniform(0, 2, (1, *SHAPE)).astype(np.float32)
    for runtime in ("onnx", "litert"):
        for precision in ("float32", "int8"):
            networks = load_networks(Picker(method="cascade", runtime=runtime), precision)
            spent = [
                cpu_seconds(partial(model.run, window), 500)
                for model in (networks.detector, networks.unet)
            ]
            print(f"  {runtime} {precision}: {spent[0] * 1e6:.0f}, {spent[1] * 1e6:.0f}")


def pick_records(streams: tuple, samples: np.ndarray, networks: Networks | None) -> int:
    sensors = group_sensors(streams, lambda sensor: sensor.station)
    arguments = (sensors, scales_for(500.0, Trigger(), None), ring := Ring(*samples.shape, 0), 0)
    picker = NeuralPicker(*arguments, networks) if networks else ClassicalPicker(*arguments)
    ring.write(0, samples)
    return len(picker.push(samples) + picker.finish())


@contextmanager
def phasenet(python: str | None) -> Iterator[Callable[[], float]]:
    """Gives a function that measures its records a second."""
    if not python:
        yield lambda: np.nan
        return
    command = [python, Path(__file__).parent / "peers" / "phasenet_peer.py", str(RECORD_SAMPLES)]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as peer:

        def speed() -> float:
            print(file=peer.stdin, flush=True)
            return float(peer.stdout.readline())

        yield speed


def records(peer_python: str | None) -> None:
    """All take turns, since a shared machine's speed can halve from one second to the next."""
    print(f"13 s records at 500 samples/s, {RECORDS_AT_ONCE} at once, from samples to picks")
    works = {}
    for components in ("Z", "ZNE"):
        record = recorded(RECORDS_AT_ONCE * len(components), components, 500, RECORD_SAMPLES, 5)
        for name, networks in contenders().items():
            works[f"{components:3} {name:12}"] = partial(pick_records, *record, networks)
    with phasenet(peer_python) as peer_speed:
        rounds = [
            [peer_speed(), *(RECORDS_AT_ONCE / cpu_seconds(work, 3) for work in works.values())]
            for _ in range(ROUNDS)
        ]
    peer, *own = np.array(rounds).T
    print(f"  PhaseNet, the network alone at its best batch size: {np.median(peer):.0f} records/s")
    for (name, work), speeds in zip(works.items(), own, strict=True):
        low, middle, high = np.percentile(speeds / peer, (25, 50, 75))
        print(
            f"  {name} {np.median(speeds):.0f} records/s, {middle:.1f} times PhaseNet"
            f" (quartiles {low:.1f} and {high:.1f}), {work() / RECORDS_AT_ONCE:.1f} picks a record"
        )


def node(name: str, components: str) -> None:
    """Run in a process of its own, for its memory."""
    streams, samples = recorded(NODE_CHANNELS, components, NODE_RATE_HZ, 5 * NODE_RATE_HZ, 2)
    networks = contenders()[name]
    pickers = Pickers(None, networks)
    pickers.networks = networks
    pipeline = NodePipeline(None, lambda sensor: sensor.station, pickers=pickers)
    picks, started = 0, time.process_time()
    for first in range(0, NODE_SECONDS * NODE_RATE_HZ, NODE_BLOCK):
        part = samples[:, first % samples.shape[1] :][:, :NODE_BLOCK].copy()
        stamp = Stamp(1_700_000_000 * 10**9 + first * 10**9 // NODE_RATE_HZ, TimeQuality.LOCKED)
        block = Block("board", 0, streams, NODE_RATE_HZ, first, part, stamp)
        picks += sum(isinstance(record, Pick) for record in pipeline.push(block))
    speed = NODE_SECONDS / (time.process_time() - started)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6
    print(
        f"  {components:3} {name:12} {speed:.0f} times real time, {peak_mb:.0f} MB, {picks} picks"
    )


def main() -> None:
    if sys.argv[1:2] == ["--node"]:
        node(*sys.argv[2:])
        return
    print("64 channels at 2,500 samples/s in blocks of 0.1 s, an event every 5 s", flush=True)
    for components in ("Z", "ZNE"):
        for name in ("classical", "keep_faint", "continuous"):
            subprocess.run([sys.executable, __file__, "--node", name, components], check=True)
    runtimes()
    records(sys.argv[1] if sys.argv[1:] else None)


if __name__ == "__main__":
    main()
