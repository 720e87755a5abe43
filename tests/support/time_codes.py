"""IRIG signals with a known truth, and their way through a node's timekeeper."""

import wave

import numpy as np

from minequake.core.blocks import Block
from minequake.core.streams import StreamId
from minequake.hil.irig_signal import IrigSignal

START_S = 1_780_000_000
START_NS = START_S * 10**9
STREAMS = (StreamId("", "A", "", "Z"), StreamId("", "IRIG", "", "IRG"))


def read_wav(path):
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(np.float32)


def recording(seconds, rate_hz=5000, ppm=100, noise=0.05, hum=0.2, sign=1, **signal):
    """Rows: each sample's true time, and the code. The first starts in mid-frame."""
    times_s = 0.3217 + np.arange(round(seconds * rate_hz)) / (rate_hz * (1 + ppm * 1e-6))
    code = sign * IrigSignal(**signal).at(START_S, times_s) + hum * np.sin(100 * np.pi * times_s)
    return np.array([times_s, code + np.random.default_rng(1).normal(3, noise, len(code))])


def keep_time(keeper, rows, rate_hz=5000, host_ns=START_NS + 7 * 10**9, letter="B", step=500):
    streams = (STREAMS[0], StreamId("", "IRIG", "", f"IRG{letter}"))
    dated = []
    for first in range(0, rows.shape[1], step):
        samples = rows[:, first : first + step].astype(np.float32)
        received_ns = host_ns + round((first + samples.shape[1]) / rate_hz * 1e9)
        dated += keeper.push(Block("c", 0, streams, rate_hz, first, samples, None, received_ns))
    return dated + keeper.flush()


def error_s(block, rows):
    return (block.stamp.time_ns - START_NS) * 1e-9 - rows[0, block.first_sample]
