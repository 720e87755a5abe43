"""What faulty sensors and time references do to a converter's inputs."""

from collections.abc import Iterable

import numpy as np

from ...core.arrays import Floats, Mask
from .settings import ClippedSensor, ClockJump, LostTimeCode, SensorFault, SignalFault


def through_sensor(faults: Iterable[SignalFault], times_s: Floats, counts: Floats) -> Floats:
    for fault in faults:
        if isinstance(fault, ClippedSensor):
            spoilt = counts.clip(-fault.counts, fault.counts)
        elif isinstance(fault, SensorFault):
            spoilt = -counts if fault.kind == "reversed_sensor" else np.zeros_like(counts)
        else:
            continue
        counts = np.where(_during(fault, times_s), spoilt, counts)
    return counts


def jumps_s(faults: Iterable[SignalFault], times_s: Floats) -> Floats:
    """How far ahead the GPS or the time code is at each time."""
    ahead_s = np.zeros(len(times_s))
    for fault in faults:
        if isinstance(fault, ClockJump):
            ahead_s[_during(fault, times_s)] = fault.jump_s
    return ahead_s


def code_is_lost(faults: Iterable[SignalFault], times_s: Floats) -> Mask:
    lost = np.zeros(len(times_s), bool)
    for fault in faults:
        if isinstance(fault, LostTimeCode):
            lost |= _during(fault, times_s)
    return lost


def _during(fault: SignalFault, times_s: Floats) -> Mask:
    return (times_s >= fault.at_s) & (times_s < fault.end_s)
