"""Weeks of the simulated mine's past, as the catalog that an earlier system would have left."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.site import MagnitudeScale
from ..core.times import format_time, to_ns
from .layout import PANEL_WIDTH_M, SEAM_Z, face_x
from .quakes import Quake
from .scenario import Scenario
from .seeds import generator

DAYS = 42
_DAY_S = 86_400
_EVENTS_A_DAY = 150
_ADVANCE_M_PER_DAY = 8.0
_LEAST_MW, _GREATEST_MW = -0.8, 2.0
_AFTERSHOCKS_FROM_MW = 1.0
_ERROR_Z_M = 10


def write_history(path: Path, scenario: Scenario, end_ns: int) -> int:
    """A CSV file for `minequake catalog import`. Says how many events it holds."""
    random, scale = generator(scenario.seed, "history"), MagnitudeScale()
    quakes = [quake for day in range(-DAYS, 0) for quake in _day(scenario, day, random)]
    quakes += [after for quake in quakes for after in _aftershocks(quake, random)]
    rows = [(quake, "seismic") for quake in quakes if quake.time_s < 0]
    rows += [(_blast(scenario, day, random), "blast") for day in range(-DAYS, 0, 2)]
    lines = ["time,x,y,z,error_z,energy_j,magnitude,moment,type"]
    for quake, kind in sorted(rows, key=lambda row: row[0].time_s):
        magnitude = (math.log10(quake.energy_j) - scale.intercept) / scale.slope
        lines.append(
            f"{format_time(end_ns + to_ns(quake.time_s))},{quake.x:.1f},{quake.y:.1f},"
            f"{quake.z:.1f},{_ERROR_Z_M},{quake.energy_j:.3e},{magnitude:.2f},"
            f"{quake.moment_n_m:.3e},{kind}"
        )
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return len(rows)


def _face_x(time_s: float) -> float:
    """It arrives where the live mine's face starts."""
    return face_x(0, 0) + _ADVANCE_M_PER_DAY * time_s / _DAY_S


def _magnitudes(random: np.random.Generator, b_value: float, count: int) -> list[float]:
    share = 1 - 10 ** (-b_value * (_GREATEST_MW - _LEAST_MW))
    return list(_LEAST_MW - np.log10(1 - share * random.random(count)) / b_value)


def _day(scenario: Scenario, day: int, random: np.random.Generator) -> list[Quake]:
    """The roof loads and gives way every nine days, and the face stands on one day in seven."""
    loading = math.sin(2 * math.pi * (day + 1) / 9)
    rate = _EVENTS_A_DAY * (1 + 0.4 * loading) * (0.35 if day % 7 == 3 else 1)
    count = int(random.poisson(rate * random.lognormal(0, 0.15)))
    times_s = ((day + random.random(count)) * _DAY_S).tolist()
    return [
        Quake(
            time_s,
            _face_x(time_s) + random.normal(25, 40),
            random.uniform(-10, PANEL_WIDTH_M + 10),
            SEAM_Z + (random.gamma(3, 14) if random.random() < 0.8 else -random.gamma(2, 10)),
            mw,
            scenario.mine,
            scenario.events.stress_drop_pa * 10 ** random.normal(0.1 * loading, 0.2),
        )
        for time_s, mw in zip(
            times_s, _magnitudes(random, 1.1 - 0.15 * loading, count), strict=True
        )
    ]


def _aftershocks(main: Quake, random: np.random.Generator) -> list[Quake]:
    """At Omori's rate for a day, and all smaller."""
    if main.mw < _AFTERSHOCKS_FROM_MW:
        return []
    count = int(random.poisson(6 * 10 ** (main.mw - _AFTERSHOCKS_FROM_MW)))
    return [
        replace(
            main,
            time_s=main.time_s + 60 * (1440 ** random.random() - 1) + 2,
            x=main.x + random.normal(0, 25),
            y=main.y + random.normal(0, 25),
            z=main.z + random.normal(0, 12),
            mw=min(mw, main.mw - 0.3),
        )
        for mw in _magnitudes(random, 1.1, count)
    ]


def _blast(scenario: Scenario, day: int, random: np.random.Generator) -> Quake:
    """Fired in the roof ahead of the face, from a gate road."""
    time_s, y = (day + 0.7) * _DAY_S, PANEL_WIDTH_M * (day % 4 == 0)
    return Quake(
        time_s, _face_x(time_s) + 120, y, SEAM_Z + 25, random.normal(0.3, 0.1), scenario.mine
    )
