"""Simulated catalogs whose truth is known."""

from datetime import UTC

import numpy as np

from minequake.core.hazard_settings import Hazard
from minequake.hub.hazard.history import DAY_NS, HOUR_NS, Events
from minequake.hub.hazard.indicators import Indicators
from minequake.hub.hazard.mine import Mine
from minequake.hub.hazard.states import StateSeries
from minequake.hub.hazard.zones import Outline

DAY0_NS = 19_723 * DAY_NS
"""2024-01-01."""


def at(days=0.0, hours=0.0):
    return DAY0_NS + round(days * DAY_NS + hours * HOUR_NS)


def simulated(days=60, per_day=60, b=0.7, swing=0.0, seed=0, start_ns=DAY0_NS):
    """Gutenberg-Richter energies from 100 J. The log of the daily rate wanders by `swing`."""
    random = np.random.default_rng(seed)
    log_rate = np.zeros(days)
    for day in range(1, days):
        log_rate[day] = 0.9 * log_rate[day - 1] + swing * 0.436 * random.normal()
    day_of = np.repeat(np.arange(days), random.poisson(per_day * np.exp(log_rate)))
    count = len(day_of)
    times_ns = np.sort(start_ns + day_of * DAY_NS + random.integers(0, 86_400_000, count) * 10**6)
    energy_j = 100 * 10 ** random.exponential(1 / (b * np.log(10)), count)
    x, y, z = random.normal([[1000], [2000], [-500]], 100, (3, count))
    moment_nm = 1e7 * energy_j**0.7 * 10 ** random.normal(0, 0.1, count)
    return Events.of(times_ns, x=x, y=y, z=z, energy_j=energy_j, moment_nm=moment_nm)


def steady(days=20, every_hours=1.0):
    """Events of 100 J, like clockwork, half a step off the hour."""
    hours = np.arange(every_hours / 2, days * 24, every_hours)
    return Events.of([at(hours=h) for h in hours], x=0, y=0, z=0, energy_j=100)


def merged(*parts):
    return Events.joined(parts).in_order()


def mine_of(**hazard):
    return Mine("test", Hazard.model_validate(hazard), UTC)


def states_of(history, times_ns, held=None, **hazard):
    mine = mine_of(**hazard)
    outline = Outline(mine.hazard.all_zones[0], UTC)
    return StateSeries(
        Indicators(outline.part_of(history), mine), outline, np.array(times_ns), held
    )


def write_csv(events, path):
    times = events.time_ns.astype("datetime64[ns]").astype("datetime64[ms]").astype(str)
    rows = zip(times, events.x, events.y, events.z, events.energy_j, events.moment_nm, strict=True)
    lines = (",".join(map(str, row)) for row in rows)
    path.write_text("\n".join(["time,x,y,z,energy_j,moment", *lines]) + "\n")
    return path
