"""How well a node dates its samples from carrier IRIG-B, through noise and hum, on swapped wires.

The signal is simulated: 5,000 samples/s by a clock 100 ppm off, in blocks of 0.1 s, 20 runs of
20 s for each line. Noise (RMS) and hum (peak) are shares of the carrier's high amplitude. The
baseline takes the nearest sample to each frame's start, which is the best that counting can do.
"""

import numpy as np

from minequake.core.blocks import Block
from minequake.core.streams import StreamId
from minequake.hil.irig_signal import IrigSignal
from minequake.node.timekeeper import Timekeeper

RATE_HZ, SECONDS, BLOCK, RUNS = 5000, 20, 500, 20
START_S = 1_780_000_000
STREAMS = (StreamId("", "IRIG", "", "IRGB"),)


def errors_us(noise: float, hum: float, seed: int) -> tuple[list[float], float]:
    """Of the blocks dated by the code, and the share of all samples that are locked."""
    random = np.random.default_rng(seed)
    times_s = random.random() + np.arange(SECONDS * RATE_HZ) / (RATE_HZ * (1 + (-1) ** seed * 1e-4))
    signal = -IrigSignal().at(START_S, times_s) + random.normal(0.3, noise, len(times_s))
    signal += hum * np.sin(2 * np.pi * random.choice((50, 60)) * times_s + seed)
    keeper, dated = Timekeeper(), []
    for first in range(0, len(signal), BLOCK):
        samples = signal[None, first : first + BLOCK].astype(np.float32)
        host_ns = (START_S + 3) * 10**9 + round(times_s[first] * 1e9)
        dated += keeper.push(Block("a", 0, STREAMS, RATE_HZ, first, samples, received_ns=host_ns))
    dated = [block for block in dated + keeper.flush() if block.stamp.quality != "host"]
    errors = [
        (b.stamp.time_ns - START_S * 10**9) / 1e3 - times_s[b.first_sample] * 1e6 for b in dated
    ]
    locked = sum(b.samples.shape[1] for b in dated if b.stamp.quality == "locked")
    return errors, locked / len(signal)


if __name__ == "__main__":
    print(f"baseline, nearest sample: up to {0.5e6 / RATE_HZ:.0f} us. Target: 50 us")
    for noise, hum in ((0.02, 0.1), (0.05, 0.3), (0.1, 1), (0.2, 1), (0.3, 2)):
        runs = [errors_us(noise, hum, seed) for seed in range(RUNS)]
        errors = np.abs(np.concatenate([run[0] for run in runs] + [[0]]))
        print(
            f"noise {noise:4} hum {hum:3}: locked {np.mean([run[1] for run in runs]):4.0%}, "
            f"median {np.median(errors):.1f} us, worst {errors.max():.1f} us"
        )
