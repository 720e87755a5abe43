"""Plain signals with known onsets, for the node's stages."""

from itertools import pairwise

import numpy as np

from minequake.core.blocks import Block, Stamp
from minequake.core.messages import Window
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.node.pipeline import NodePipeline

START_NS = 1_700_000_000 * 10**9
RATE_HZ = 1000.0


def noise(channels=1, seconds=10.0, seed=0, offset=0.0):
    shape = (channels, round(seconds * RATE_HZ))
    return (np.random.default_rng(seed).normal(0, 10, shape) + offset).astype(np.float32)


def with_wave(samples, at, amplitude=1000.0):
    """A ringing 60 Hz wave whose first moved sample is `at`."""
    seconds = np.arange(1, samples.shape[1] - at + 1) / RATE_HZ
    samples = samples.copy()
    samples[:, at:] += amplitude * np.sin(2 * np.pi * 60 * seconds) * np.exp(-seconds / 0.04)
    return samples


def block(samples, first=0, streams=None, segment=0, quality=TimeQuality.LOCKED, clock="clock"):
    streams = streams or [StreamId("", "A", "", f"G{c}") for c in "ZNE"[: len(samples)]]
    stamp = Stamp(START_NS + first * 10**6, quality)
    return Block(clock, segment, tuple(streams), RATE_HZ, first, samples, stamp)


def cut(samples, at=(), **options):
    edges = [0, *sorted(set(at)), samples.shape[1]]
    return [
        block(samples[:, start:stop], start, **options)
        for start, stop in pairwise(edges)
        if stop > start
    ]


def pipeline(site=None, **options):
    return NodePipeline(site, lambda sensor: sensor.station, **options)


def run(blocks, stage=None):
    stage = stage or pipeline()
    return [record for each in blocks for record in stage.push(each)] + stage.finish()


def pick_samples(records):
    return [(r.time_ns - START_NS) // 10**6 for r in records if isinstance(r, Pick)]


def windows(records):
    return [record.trace for record in records if isinstance(record, Window)]
