"""Gutenberg-Richter events around the advancing face, for any span of time."""

import math
from functools import lru_cache

import numpy as np

from .layout import PANEL_WIDTH_M, SEAM_Z, face_x
from .quakes import Quake
from .scenario import Scenario
from .seeds import generator

_MINUTE_S = 60


def quakes_between(scenario: Scenario, start_s: float, end_s: float) -> list[Quake]:
    """The random events with origins in [start, end), oldest first."""
    first_s = scenario.events.start_s
    minutes = range(
        max(0, math.floor((start_s - first_s) / _MINUTE_S)),
        math.floor((end_s - first_s) / _MINUTE_S) + 1,
    )
    return [
        quake
        for minute in minutes
        for quake in _quakes_of_minute(scenario, minute)
        if start_s <= quake.time_s < end_s
    ]


@lru_cache(maxsize=8)
def _quakes_of_minute(scenario: Scenario, minute: int) -> tuple[Quake, ...]:
    # Each minute has its own generator, so no answer depends on what was asked before.
    random = generator(scenario.seed, "seismicity", minute)
    rate = scenario.events.per_minute
    if scenario.events.regular:
        minutes = [
            n / rate for n in range(math.ceil(minute * rate), math.ceil((minute + 1) * rate))
        ]
    else:
        minutes = sorted((minute + random.random(random.poisson(rate))).tolist())
    return tuple(
        draw_quake(scenario, scenario.events.start_s + m * _MINUTE_S, random) for m in minutes
    )


def draw_quake(scenario: Scenario, time_s: float, random: np.random.Generator) -> Quake:
    """Most events break the roof just ahead of the face, on steep planes along it."""
    events = scenario.events
    share_below_max = 1 - 10 ** (-events.b_value * (events.max_mw - events.min_mw))
    in_roof = random.random() < 0.8
    return Quake(
        time_s,
        x=face_x(time_s, scenario.mine.advance_m_per_day) + random.normal(25, 40),
        y=random.uniform(-10, PANEL_WIDTH_M + 10),
        z=SEAM_Z + (random.gamma(3, 14) if in_roof else -random.gamma(2, 10)),
        mw=events.min_mw - math.log10(1 - random.random() * share_below_max) / events.b_value,
        rock=scenario.mine,
        stress_drop_pa=events.stress_drop_pa * 10 ** random.normal(0, 0.2),
        strike_deg=random.normal(0, 35) + 180 * int(random.integers(2)),
        dip_deg=random.uniform(35, 85),
        rake_deg=random.normal(-90, 40),
    )
