"""Speed and memory of a node's fibre work, from an OptoDAS stream on one core.

    python benchmarks/das_stream.py [CHANNELS] [SECONDS]

A child process publishes 20 simulated seconds at 2,000 samples/s over and over, with an event and
a vehicle in each 20. This process receives, decodes, detects, picks and reports, and its CPU time
includes ZeroMQ's thread.
"""

import multiprocessing
import resource
import struct
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path

import zmq

from minequake.core.picks import Pick
from minequake.core.site import Site, SiteSettings
from minequake.core.stations import StationList
from minequake.firmware_bridge.das.optodas_source import OptoDasSettings, OptoDasSource
from minequake.hil.das.cable import AROUND_PANEL, Cable
from minequake.node.das.pipeline import FibrePipeline

LOOP_S = 20


def cable_of(channels: int) -> Cable:
    """Fibre beyond the panel runs on down the roadway, at the same spacing."""
    x, y, z = AROUND_PANEL[-1]
    route = (*AROUND_PANEL, (x - max(1.0, channels * 5.7 - 1570), y, z))
    return Cable(route=route, channels=channels, vehicles_per_hour=60)


def publish(channels: int, seconds: int, pipe: Connection) -> None:
    from minequake.hil.das import interrogator
    from minequake.hil.das.recording import FibreRecording
    from minequake.hil.mine import Mine
    from minequake.hil.scenario import EventSettings, Scenario

    mine, cable = Mine(Scenario(events=EventSettings(per_minute=0))), cable_of(channels)
    mine.place(8.0, 500, 100, -200, -0.5)
    recording, steps = FibreRecording(mine, cable), interrogator.steps_per_message(cable)
    loop = [interrogator.data_message(recording, n)[8:] for n in range(0, LOOP_S * 2000, steps)]
    socket = zmq.Context().socket(zmq.XPUB)
    socket.sndhwm = 4
    socket.setsockopt(zmq.XPUB_NODROP, 1)
    pipe.send(socket.bind_to_random_port("tcp://127.0.0.1"))
    socket.recv()
    socket.send(interrogator.header_message(cable))
    for number in range(seconds * 2000 // steps):
        time_ns = mine.time_ns(number * steps / 2000)
        socket.send(struct.pack("<Q", time_ns) + loop[number % len(loop)])
    pipe.recv()


def main(channels: int = 275, seconds: int = 300) -> None:
    context = multiprocessing.get_context("spawn")
    pipe, other_end = context.Pipe()
    child = context.Process(target=publish, args=(channels, seconds, other_end), daemon=True)
    child.start()
    fibres = (cable_of(channels).settings,)
    site = SiteSettings(name="a", stations=Path("a"), velocity={"vp": 4000}, fibres=fibres)
    pipeline = FibrePipeline(Site(site, StationList([])))
    address = f"tcp://127.0.0.1:{pipe.recv()}"
    source = OptoDasSource(OptoDasSettings(kind="optodas", address=address, fibre="F1"))
    source.open()
    started, samples, picks = time.process_time(), 0, 0
    while samples < seconds * 2000:
        for block in source.read(1.0):
            picks += sum(isinstance(record, Pick) for record in pipeline.push(block))
            pipeline.take_kept()
            samples = block.end_sample
    spent = time.process_time() - started
    pipe.send("done")
    source.close()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{channels} channels: {seconds / spent:.1f} times real time, {peak_mb:.0f} MB at most")
    print(f"{picks} picks of {seconds // LOOP_S} events")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
