"""The CPU of a real node that reads 16 serial ports, each of three channels at 1,000 samples/s.

The whole process is measured: reading, timing, triggering, picking, spooling and sending. The
ports are ptys, written every 0.1 s (GCF: 0.25 s) from a simulated mine with 12 events a minute.

    python benchmarks/serial_ports.py [--seconds 30] [frames] [frames-irig] [gcf]
"""

import argparse
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from node_process import running_node

from minequake.hil.clocks import Clock, Converter
from minequake.hil.frame_digitizer import FrameDigitizer
from minequake.hil.gcf_digitizer import GcfDigitizer
from minequake.hil.instrument import Instrument
from minequake.hil.irig_signal import IrigSignal
from minequake.hil.layout import LONGWALL
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario

PORTS, RATE_HZ, WARM_UP_S = 16, 1000, 6
KINDS = ("frames", "frames-irig", "gcf")


def instrument(kind: str, mine: Mine, code: str) -> Instrument:
    if kind == "gcf":
        return GcfDigitizer(mine, code, packed=True)
    time_code = IrigSignal(carrier_hz=0) if kind == "frames-irig" else None
    return FrameDigitizer(Converter(mine, [code], Clock(fast_ppm=100), time_code, bits=16))


def measure(kind: str, seconds: float) -> None:
    geophones = []
    for port in range(PORTS):
        like = LONGWALL[port % len(LONGWALL)]
        station = replace(like.station, code=f"P{port:03}", x=like.station.x + port)
        components = "ZN" if kind == "frames-irig" else "ZNE"
        geophones.append(replace(like, station=station, components=components, rate_hz=RATE_HZ))
    mine = Mine(Scenario(events={"regular": True, "min_mw": -0.5}), geophones=geophones)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        mine.write_site(Path(scratch))
        ports = [stack.enter_context(closing(instrument(kind, mine, c))) for c in mine.geophones]
        node = stack.enter_context(running_node(Path(scratch), [p.source_settings for p in ports]))
        while not all(port.has_reader for port in ports):
            time.sleep(0.1)
        mine.start_ns = int(time.time()) * 10**9

        def feed(until_s: float) -> tuple[float, float]:
            while (time_s := (time.time_ns() - mine.start_ns) / 1e9) < until_s:
                for port in ports:
                    port.advance(time_s)
                time.sleep(0.02)
            return node.cpu_s(), time_s

        (cpu_before_s, before_s), (cpu_s, time_s) = feed(WARM_UP_S), feed(WARM_UP_S + seconds)
        share = (cpu_s - cpu_before_s) / (time_s - before_s)
        print(f"{kind:12} {share:5.1%} of a core, {node.stations} stations, {dict(node.qualities)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS, help=", ".join(KINDS))
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()
    for each in options.kinds:
        measure(each, options.seconds)
