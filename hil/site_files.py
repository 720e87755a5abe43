"""The simulated mine as its engineer would describe it."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.stations import Station
from .layout import GEOPHONE_DAMPING, GEOPHONE_HZ
from .quakes import Quake
from .scenario import Scenario
from .waves import attenuation, brune_velocity

SITE_NAME = "Simulated longwall"
_TYPICAL_DISTANCE_M = 350.0


def attenuation_per_m(scenario: Scenario) -> float:
    """The one coefficient that takes from the median event's S wave the energy that Q does.

    Q takes more from small events, with their high frequencies, and less from large ones.
    """
    rock, events = scenario.mine, scenario.events
    median_mw = min(events.min_mw + math.log10(2) / events.b_value, events.max_mw)
    corner_hz = Quake(0, 0, 0, 0, median_mw, rock, events.stress_drop_pa).corner_hz
    s = np.asarray(2j * np.pi * corner_hz * np.linspace(0.01, 100, 10_000), dtype=complex)
    power = np.abs(brune_velocity(s, corner_hz)) ** 2
    t_star_s = _TYPICAL_DISTANCE_M / rock.vs / rock.quality_factor
    kept = np.average(np.abs(attenuation(s, t_star_s)) ** 2, weights=power)
    return min(0.05, -math.log(kept) / (2 * _TYPICAL_DISTANCE_M))


def write_site(folder: Path, scenario: Scenario, stations: Sequence[Station]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["station,x,y,z,sensitivity,underground,natural_hz,damping"] + [
        f"{s.code},{s.x},{s.y},{s.z},{s.sensitivity or ''},{str(s.underground).lower()},"
        f"{GEOPHONE_HZ},{GEOPHONE_DAMPING}"
        for s in stations
    ]
    (folder / "stations.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    rock = scenario.mine
    site = folder / "site.toml"
    site.write_text(
        f'name = "{SITE_NAME}"\nstations = "stations.csv"\nsimulated = true\n\n'
        f"[velocity]\nvp = {rock.vp:g}\nvs = {rock.vs:g}\n\n"
        f"[rock]\ndensity = {rock.density:g}\n"
        f"attenuation_per_m = {attenuation_per_m(scenario):.3g}\n",
        encoding="utf-8",
    )
    return site
