"""Blasts: a round of explosions a few metres and some milliseconds apart."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ..core.settings import Settings
from .seeds import generator

_MINUTE_S = 60
_ROUND_RADIUS_M = 2.0
_DETONATOR_SCATTER = 0.02
"""Of the time since the first shot."""
_CHARGE_SCATTER_MW = 0.08
LONGEST_BLAST_S = 60.0


class BlastSettings(Settings):
    per_minute: float = Field(default=0, ge=0, le=30)
    """They are evenly spaced."""
    start_s: float = Field(default=8, ge=0, le=1e7)
    max_shots: int = Field(default=10, ge=1, le=40)
    """Each blast has from one shot to this many."""
    delays_ms: tuple[Annotated[float, Field(ge=1, le=1000)], ...] = Field(
        default=(17, 25, 42, 65, 100, 250, 500), min_length=1
    )
    """Each blast has one of these between its shots."""
    mw: float = Field(default=-0.3, ge=-4, le=3)
    """Of a shot of the median blast. Blasts lie within 0.4 of it."""
    shear: float = Field(default=0.3, ge=0, le=2)
    """The most that a shot slips as well as bursts, as a share of its moment."""


@dataclass(frozen=True, slots=True)
class Charge:
    """One shot, from the first of its blast."""

    delay_s: float
    offset_m: tuple[float, float, float]
    mw: float
    shear: float
    angles_deg: tuple[float, float, float]


@dataclass(frozen=True, slots=True)
class Blast:
    time_s: float
    x: float
    y: float
    z: float
    charges: tuple[Charge, ...]

    @property
    def end_s(self) -> float:
        return self.time_s + self.charges[-1].delay_s


def load_charges(
    shots: int, delay_ms: float, mw: float, shear: float, random: np.random.Generator
) -> tuple[Charge, ...]:
    scatter = 1 + _DETONATOR_SCATTER * random.standard_normal(shots)
    delays_s = np.sort(np.arange(shots) * scatter * delay_ms / 1000)
    offsets_m = random.uniform(-_ROUND_RADIUS_M, _ROUND_RADIUS_M, (shots, 3))
    return tuple(
        Charge(
            delay_s,
            (x, y, z),
            mw + random.normal(0, _CHARGE_SCATTER_MW),
            shear,
            (random.uniform(0, 360), random.uniform(0, 90), random.uniform(-180, 180)),
        )
        for delay_s, (x, y, z) in zip(
            delays_s.tolist(), (offsets_m - offsets_m[0]).tolist(), strict=True
        )
    )


Box = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]


def blasts_between(
    settings: BlastSettings, seed: int, box: Box, start_s: float, end_s: float
) -> list[Blast]:
    """Those whose first shot is in [start, end), oldest first."""
    per_s = settings.per_minute / _MINUTE_S
    first, stop = ((time_s - settings.start_s) * per_s for time_s in (start_s, end_s))
    numbers = range(max(0, math.floor(first)), math.ceil(stop) + 1) if per_s else ()
    drawn = (_draw(settings, seed, box, number) for number in numbers)
    return [blast for blast in drawn if start_s <= blast.time_s < end_s]


@lru_cache(maxsize=256)
def _draw(settings: BlastSettings, seed: int, box: Box, number: int) -> Blast:
    random = generator(seed, "blast", number)
    x, y, z = (random.uniform(*side) for side in box)
    charges = load_charges(
        int(random.integers(1, settings.max_shots + 1)),
        float(random.choice(settings.delays_ms)),
        settings.mw + random.uniform(-0.4, 0.4),
        settings.shear * random.uniform(0.2, 1),
        random,
    )
    return Blast(settings.start_s + number * _MINUTE_S / settings.per_minute, x, y, z, charges)
