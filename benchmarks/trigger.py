"""The trigger against ObsPy's, on one core: 64 channels at 2,500 samples/s.

minequake gets blocks of 0.1 s, as a live node does. ObsPy gets the whole record at once, which is
its best case, and the same band, filter order and averages. The data is simulated noise with a
burst on every channel every 5 s.
"""

import time
from collections.abc import Callable

import numpy as np
import obspy
from obspy.signal.trigger import coincidence_trigger

from minequake.core.picking_settings import Trigger
from minequake.node.scales import scales_for
from minequake.node.trigger import SensorTrigger

CHANNELS, RATE_HZ, SECONDS, BLOCK = 64, 2500, 60, 250
REPEATS = 7
SCALES = scales_for(RATE_HZ, Trigger(), None)


def make_record() -> np.ndarray:
    random = np.random.default_rng(1)
    samples = random.normal(0, 20, (CHANNELS, RATE_HZ * SECONDS))
    for start in range(3 * RATE_HZ, samples.shape[1], 5 * RATE_HZ):
        for row, delay in enumerate(random.integers(0, 500, CHANNELS)):
            samples[row, start + delay :][:500] *= 1 + 30 * np.exp(-np.arange(500) / 100)
    return np.rint(samples).astype(np.float32)


def ours(samples: np.ndarray) -> Callable[[], float]:
    blocks = [samples[:, n : n + BLOCK].copy() for n in range(0, samples.shape[1], BLOCK)]

    def run() -> float:
        trigger = SensorTrigger([[row] for row in range(CHANNELS)], SCALES, 0)
        return sum(len(trigger.push(block)) for block in blocks) / CHANNELS

    return run


def peer(samples: np.ndarray) -> Callable[[], float]:
    headers = [{"station": str(row), "sampling_rate": RATE_HZ} for row in range(CHANNELS)]
    low, high = SCALES.band_hz
    averages = {"sta": SCALES.sta / RATE_HZ, "lta": SCALES.lta_frames * SCALES.frame / RATE_HZ}

    def run() -> float:
        stream = obspy.Stream(list(map(obspy.Trace, samples, headers)))
        stream.filter("bandpass", freqmin=low, freqmax=high, corners=2)
        return len(coincidence_trigger("recstalta", SCALES.on, SCALES.off, stream, 6, **averages))

    return run


def main() -> None:
    samples = make_record()
    runs = {"minequake": ours(samples), "ObsPy": peer(samples)}
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    found = {}
    for _ in range(REPEATS):
        for name, run in runs.items():
            started = time.process_time()
            found[name] = run()
            seconds[name].append(time.process_time() - started)
    speeds = {name: SECONDS / np.median(spent) for name, spent in seconds.items()}
    for name, speed in speeds.items():
        print(f"{name}: {speed:.0f} times real time, {found[name]:.1f} triggers of 12 bursts")
    print(f"ratio: {speeds['minequake'] / speeds['ObsPy']:.2f}")


if __name__ == "__main__":
    main()
