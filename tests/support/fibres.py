"""Small fibres, and waves on them that owe nothing to the simulator."""

from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from minequake.core.blocks import Stamp
from minequake.core.site import Site, SiteSettings
from minequake.core.stations import StationList
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.das.clock import FibreClock
from minequake.node.das.classifier import TraceClassifier
from minequake.node.das.detector import FibreDetector
from minequake.node.das.events import EventFinder
from minequake.node.das.judge import Judge

START_NS = 1_704_067_200 * 10**9
START = np.datetime64("2024-01-01")


def noise(seconds, channels=96, rate_hz=500, seed=0):
    shape = (channels, round(seconds * rate_hz))
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def wave(like, time_s, rate_hz=500, spacing_m=6.0, speed_m_s=3000, hz=60, size=5.0):
    """From a source 100 m off the fibre's first third. It first arrives at `time_s`."""
    along_m = (np.arange(len(like)) - len(like) // 3) * spacing_m
    age_s = np.arange(like.shape[1]) / rate_hz - time_s
    age_s = np.maximum(age_s - (np.hypot(along_m, 100)[:, None] - 100) / speed_m_s, 0)
    return (size * np.sin(2 * np.pi * hz * age_s) * np.exp(-age_s * hz / 4)).astype(np.float32)


def blocks_of(samples, rate_hz=500, spacing_m=6.0, cuts=(), lost=()):
    """Cut at these samples, without the pieces whose numbers are `lost`."""
    clock, edges = FibreClock("test", "F1"), [0, *sorted(set(cuts)), samples.shape[1]]
    distances_m, blocks = np.arange(len(samples)) * spacing_m, []
    for number, (start, stop) in enumerate(pairwise(edges)):
        stamp = Stamp(START_NS + round(start * 1e9 / rate_hz), TimeQuality.LOCKED)
        if start < stop and number not in lost:
            blocks += clock.blocks(samples[:, start:stop], distances_m, rate_hz, stamp)
    return blocks


def detect(blocks, classifier=True):
    judge = Judge(TraceClassifier() if classifier else None)
    steps = FibreDetector(partial(EventFinder, judge=judge)).steps(blocks)
    return [detection for step in steps for detection in step.ended]


def times_s(detections, start_ns=START_NS):
    return [(detection.time_ns - start_ns) * 1e-9 for detection in detections]


def site_with(fibre):
    velocity = {"vp": 4000, "vs": 2300}
    settings = SiteSettings(name="Test", stations=Path("none"), velocity=velocity, fibres=(fibre,))
    return Site(settings, StationList([]))


def write_das(path, samples, start_s=0.0, rate_hz=500, times=None, units="m", **attributes):
    """A file written by DASCore, with channels 6 units apart."""
    import dascore

    if times is None:
        times_ns = np.rint((start_s + np.arange(samples.shape[1]) / rate_hz) * 1e9)
        times = START + times_ns.astype("timedelta64[ns]")
    coords = {"distance": np.arange(len(samples)) * 6.0, "time": times}
    patch = dascore.Patch(data=samples, coords=coords, dims=("distance", "time"), attrs=attributes)
    patch.set_units(distance=units).io.write(path, "dasdae")
    return path
