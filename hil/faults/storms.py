"""A large event at the face, and its aftershocks."""

from dataclasses import replace

import numpy as np

from ..quakes import Quake
from ..scenario import Scenario
from ..seeds import generator
from ..seismicity import draw_quake
from .settings import Aftershocks

_OMORI_C_S = 2.0
_SPREAD_M = (40.0, 40.0, 15.0)


def storms_of(scenario: Scenario) -> list[Quake]:
    faults = (fault for fault in scenario.faults if isinstance(fault, Aftershocks))
    return [quake for fault in faults for quake in _storm(scenario, fault)]


def _storm(scenario: Scenario, storm: Aftershocks) -> list[Quake]:
    """Their rate falls as 1 / (c + t), and their sizes are those of the scenario's events."""
    random = generator(scenario.seed, "aftershocks", storm.at_s)
    main = replace(draw_quake(scenario, storm.at_s, random), mw=storm.mw)
    shares = np.sort(random.random(storm.count))
    quakes = [main]
    for delay_s in (_OMORI_C_S * ((1 + storm.for_s / _OMORI_C_S) ** shares - 1)).tolist():
        quake = draw_quake(scenario, storm.at_s + delay_s, random)
        x, y, z = random.normal(main.position, _SPREAD_M).tolist()
        quakes.append(replace(quake, x=x, y=y, z=z, mw=min(quake.mw, storm.mw)))
    return quakes
