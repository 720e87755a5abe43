"""Memory and CPU of a real node that reads 64 channels at 2,500 samples/s from a command.

The channels are 21 three-component sensors and IRIG-B, in blocks of 0.1 s and in real time. The
data is simulated noise, with an event on every sensor every 5 s.

    python benchmarks/node_load.py [--seconds 40] [--site-text TOML] [--continuous]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from minequake.hil.irig_signal import IrigSignal

SENSORS, RATE_HZ, BLOCK, EVENT_EVERY_S = 21, 2500, 250, 5
VP, VS = 4000, 2300
POSITIONS = np.random.default_rng(1).random((SENSORS, 3)) * (1000, 1000, 400)


def one_period() -> np.ndarray:
    random = np.random.default_rng(2)
    samples = random.normal(0, 20, (SENSORS, 3, EVENT_EVERY_S * RATE_HZ))
    for sensor, metres in enumerate(np.linalg.norm(POSITIONS - (500, 500, 200), axis=1)):
        for speed, hertz, counts in ((VP, 180, 1500), (VS, 110, 4000)):
            after_s = np.maximum(np.arange(samples.shape[2]) / RATE_HZ - 3 - metres / speed, 0)
            wave = counts * np.sin(2 * np.pi * hertz * after_s) * np.exp(-after_s / 0.03)
            samples[sensor] += random.uniform(0.4, 1, (3, 1)) * wave
    return samples.reshape(3 * SENSORS, -1)


def play() -> None:
    """Be the board."""
    period, start_s, began = one_period(), int(time.time()), time.monotonic()
    for first in range(0, sys.maxsize, BLOCK):
        code = 2e6 * IrigSignal().at(start_s, (first + np.arange(BLOCK)) / RATE_HZ)
        block = np.vstack((period[:, first % period.shape[1] :][:, :BLOCK], code))
        time.sleep(max(began + (first + BLOCK) / RATE_HZ - time.monotonic(), 0))
        sys.stdout.buffer.write(np.rint(block.T).astype("<i4").tobytes())
        sys.stdout.buffer.flush()


def measure(seconds: float, site_text: str, continuous: bool) -> None:
    from node_process import running_node

    source = {
        "kind": "command",
        "command": [sys.executable, str(Path(__file__).resolve()), "--play"],
        "format": "S32_LE",
        "rate_hz": RATE_HZ,
        "channels": [f"S{n}.{c}" for n in range(SENSORS) for c in "ZNE"] + ["IRIG-B"],
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = "".join(f"S{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(POSITIONS))
        (folder / "stations.csv").write_text(f"station,x,y,z\n{rows}")
        site = f'name = "load"\nstations = "stations.csv"\n[velocity]\nvp = {VP}\nvs = {VS}\n'
        (folder / "site.toml").write_text(site + site_text.replace("\\n", "\n") + "\n")
        recording = '[continuous]\nfolder = "sds"\nmax_gb = 1' if continuous else ""
        with running_node(folder, [source], recording) as node:
            node.wait_for(SENSORS)
            cpu_s, began, picks = node.cpu_s(), time.monotonic(), node.qualities.total()
            written = node.process.io_counters().write_bytes
            time.sleep(seconds)
            written = node.process.io_counters().write_bytes - written
            share = (node.cpu_s() - cpu_s) / (time.monotonic() - began)
            print(f"peak memory  {node.peak_mb():.0f} MB (target: under 200)")
            print(f"CPU          {share:.3f} s for each second of data")
            print(f"disk writes  {written / seconds * 86_400 / 1e9:.1f} GB a day")
            events = seconds / EVENT_EVERY_S
            picks = node.qualities.total() - picks
            print(f"picks        {picks} of about {events:.0f} events at {SENSORS} sensors")
            print(f"their times  {dict(node.qualities)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="over 30 fills the ring buffer")
    parser.add_argument("--site-text", default="", help="added to site.toml; \\n ends a line")
    parser.add_argument("--continuous", action="store_true", help="record every sample too")
    parser.add_argument("--play", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.play:
        play()
    else:
        measure(options.seconds, options.site_text, options.continuous)
