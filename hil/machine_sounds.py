"""What each kind of machine sounds like during one bout of work.

These are sketches from the way the machines work. None was fitted to a recording.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.random import Generator

from ..core.arrays import Floats

Kind = Literal["drill", "shearer", "impacts", "spikes", "conveyor", "locomotive", "pump", "breaker"]


@dataclass(frozen=True, eq=False)
class Sound:
    """Blows that ring, over a rumble and tones. A size of 1 is the machine's level."""

    blows_s: Floats
    sizes: Floats
    ring_hz: float = 0.0
    """Zero for an electrical pulse, which does not pass through the rock."""
    ring_s: float = 0.0
    rumble_hz: tuple[float, float] = (10.0, 100.0)
    tones_hz: tuple[float, ...] = ()
    swell: Floats = field(default_factory=lambda: np.zeros(2))
    """The RMS of rumble and tones, at even steps through the bout."""


def _between(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def _beat(random: Generator, length_s: float, period_s: float, jitter: float) -> Floats:
    steps = random.normal(1, jitter, int(length_s / period_s) + 1).clip(0.2) * period_s
    times: Floats = np.cumsum(steps) - steps[0]
    return times[times < length_s]


def _scatter(random: Generator, length_s: float, per_s: float) -> Floats:
    return np.sort(random.uniform(0, length_s, 1 + random.poisson(length_s * per_s)))


def _steps_s(length_s: float) -> Floats:
    return np.linspace(0, length_s, int(200 * length_s) + 2)


def _running(length_s: float, rise_s: float) -> Floats:
    time_s = _steps_s(length_s)
    return np.clip(np.minimum(time_s, length_s - time_s) / rise_s, 0, 1)


def _drill(random: Generator, length_s: float) -> Sound:
    """A percussive drill, which stops and starts as the hole is cleared."""
    blows = _beat(random, length_s, 1 / _between(random, 15, 60), 0.03)
    spell_s = _between(random, 0.5, 5)
    blows = blows[blows % spell_s < random.uniform(0.4, 1) * spell_s]
    return Sound(
        blows,
        random.lognormal(0, 0.25, len(blows)),
        _between(random, 120, 900),
        _between(random, 0.002, 0.012),
        swell=_between(random, 0.01, 0.2) * _running(length_s, 0.2),
    )


def _shearer(random: Generator, length_s: float) -> Sound:
    """Cutting noise that swells with each turn of the drum, and picks that strike hard bands."""
    blows = _scatter(random, length_s, _between(random, 0.5, 10))
    turns = 2 * np.pi * random.uniform(0.5, 3) * _steps_s(length_s)
    swell = 0.3 * np.exp(random.uniform(0.2, 1.2) * (np.sin(turns) - 1))
    low_hz = _between(random, 15, 120)
    return Sound(
        blows,
        random.lognormal(-0.3, 0.6, len(blows)),
        _between(random, 80, 600),
        _between(random, 0.002, 0.015),
        (low_hz, low_hz * random.uniform(2, 8)),
        (_between(random, 20, 150),),
        swell * _running(length_s, _between(random, 0.02, 1)),
    )


def _impacts(random: Generator, length_s: float) -> Sound:
    """Hammering, or steel that is dropped and bounces."""
    if random.random() < 0.5:
        blows = _beat(random, length_s, _between(random, 0.08, 1.2), 0.15)
        sizes = random.lognormal(0, 0.3, len(blows))
    else:
        drops = _scatter(random, length_s, 0.7)[:, None]
        loss = random.uniform(0.4, 0.75) ** np.arange(random.integers(1, 6))
        blows = (drops + _between(random, 0.05, 0.3) * (np.cumsum(loss) - 1)).ravel()
        sizes = (random.lognormal(0, 0.5, drops.shape) * loss).ravel()
    return Sound(blows, sizes, _between(random, 70, 800), _between(random, 0.002, 0.02))


def _spikes(random: Generator, length_s: float) -> Sound:
    """Switchgear and drives, picked up by the cable."""
    blows = _scatter(random, length_s, _between(random, 0.3, 5))
    sizes = random.lognormal(0, 0.7, len(blows)) * random.choice([-1, 1], len(blows))
    return Sound(blows, sizes, ring_s=_between(random, 0.0001, 0.02) * random.integers(2))


def _conveyor(random: Generator, length_s: float) -> Sound:
    """A rumbling belt whose joints knock on the rollers."""
    blows = _beat(random, length_s, random.uniform(0.4, 1.5), 0.01)
    return Sound(
        blows,
        random.lognormal(0, 0.2, len(blows)),
        _between(random, 60, 250),
        _between(random, 0.005, 0.02),
        (8, 60),
        (_between(random, 8, 30),),
        0.12 * _running(length_s, 1),
    )


def _locomotive(random: Generator, length_s: float) -> Sound:
    """It comes and goes, with pairs of wheels crossing a rail joint."""
    axles = _beat(random, length_s, random.uniform(0.6, 1.4), 0.03)
    blows = np.concatenate((axles, axles + random.uniform(0.1, 0.25)))
    return Sound(
        blows,
        np.sin(np.pi * blows / length_s) ** 2 * random.lognormal(0, 0.2, len(blows)),
        _between(random, 50, 300),
        _between(random, 0.005, 0.02),
        (10, 150),
        swell=0.15 * np.sin(np.pi * _steps_s(length_s) / length_s) ** 2,
    )


def _pump(random: Generator, length_s: float) -> Sound:
    """A motor that is switched on and off, and valves that knock."""
    blows = _beat(random, length_s, 1 / random.uniform(2, 8), 0.01)
    shaft_hz, spell_s = random.uniform(24, 50), random.uniform(2, 5)
    switched = _steps_s(length_s) % spell_s < 0.7 * spell_s
    blows = blows[blows % spell_s < 0.7 * spell_s]
    return Sound(
        blows,
        random.lognormal(-0.3, 0.1, len(blows)),
        _between(random, 150, 500),
        _between(random, 0.002, 0.008),
        (40, 300),
        (shaft_hz, 2 * shaft_hz, 5 * shaft_hz),
        0.2 * switched * _running(length_s, 0.05),
    )


def _breaker(random: Generator, length_s: float) -> Sound:
    """A hydraulic hammer: heavy blows in short runs."""
    blows = _beat(random, length_s, 1 / random.uniform(4, 12), 0.02)
    spell_s = random.uniform(1.5, 4)
    blows = blows[blows % spell_s < 0.5 * spell_s]
    sizes = random.lognormal(0, 0.2, len(blows))
    return Sound(blows, sizes, _between(random, 60, 300), _between(random, 0.006, 0.025))


SOUNDS: dict[Kind, Callable[[Generator, float], Sound]] = {
    "drill": _drill,
    "shearer": _shearer,
    "impacts": _impacts,
    "spikes": _spikes,
    "conveyor": _conveyor,
    "locomotive": _locomotive,
    "pump": _pump,
    "breaker": _breaker,
}
