"""The truth about one event: a double couple or an explosion, with a Brune (1970) source."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.picks import Phase
from ..core.stations import Station
from .blasts import Blast
from .scenario import MineSettings

MEAN_SQUARE_RADIATION: dict[Phase, float] = {"P": 4 / 15, "S": 2 / 5}
"""Of a double couple, over the focal sphere."""


def speed_of(phase: Phase, rock: MineSettings) -> float:
    return rock.vp if phase == "P" else rock.vs


@dataclass(frozen=True, slots=True)
class Quake:
    """Metres in the mine grid. Angles follow Aki and Richards."""

    time_s: float
    """Since the mine's start."""
    x: float
    y: float
    z: float
    mw: float
    rock: MineSettings
    stress_drop_pa: float = 1e5
    strike_deg: float = 20.0
    dip_deg: float = 55.0
    rake_deg: float = -70.0

    @property
    def position(self) -> Floats:
        return np.array([self.x, self.y, self.z], dtype=float)

    @property
    def moment_n_m(self) -> float:
        return math.pow(10, 1.5 * self.mw + 9.1)

    @property
    def corner_hz(self) -> float:
        """Of P and S alike."""
        radius_m = math.cbrt(7 * self.moment_n_m / (16 * self.stress_drop_pa))
        return 2.34 * self.rock.vs / (2 * math.pi * radius_m)

    @property
    def energy_j(self) -> float:
        """Radiated as P and S, at all frequencies."""
        source = self.moment_n_m**2 * (2 * math.pi * self.corner_hz) ** 3 / 4
        return sum(
            source
            * self.mean_square_radiation(phase)
            / (4 * math.pi * self.rock.density * speed_of(phase, self.rock) ** 5)
            for phase in MEAN_SQUARE_RADIATION
        )

    def mean_square_radiation(self, phase: Phase) -> float:
        return MEAN_SQUARE_RADIATION[phase]

    def distance_m(self, station: Station) -> float:
        return math.dist((self.x, self.y, self.z), (station.x, station.y, station.z))

    def arrival_s(self, station: Station, phase: Phase) -> float:
        return self.time_s + self.distance_m(station) / speed_of(phase, self.rock)

    def radiation(self, direction: Floats, phase: Phase) -> Floats:
        """The far-field motion (east, north, up) along a unit ray, at most 1 long."""
        strike, dip, rake = np.radians([self.strike_deg, self.dip_deg, self.rake_deg])
        along = np.array([np.sin(strike), np.cos(strike), 0])
        up_dip = np.array(
            [-np.cos(dip) * np.cos(strike), np.cos(dip) * np.sin(strike), np.sin(dip)]
        )
        normal = np.cross(along, up_dip)
        slip = np.cos(rake) * along + np.sin(rake) * up_dip
        traction = normal * (slip @ direction) + slip * (normal @ direction)
        radial = direction * (direction @ traction)
        return np.asarray(radial if phase == "P" else traction - radial, dtype=float)


@dataclass(frozen=True, slots=True)
class Shot(Quake):
    """An explosion, which pushes outwards in every direction, with some slip as well."""

    shear: float = 0.0

    def mean_square_radiation(self, phase: Phase) -> float:
        return (phase == "P") + self.shear**2 * MEAN_SQUARE_RADIATION[phase]

    def radiation(self, direction: Floats, phase: Phase) -> Floats:
        return direction * (phase == "P") + self.shear * Quake.radiation(self, direction, phase)


def shots_of(blast: Blast, rock: MineSettings, stress_drop_pa: float) -> list[Shot]:
    return [
        Shot(
            blast.time_s + charge.delay_s,
            blast.x + charge.offset_m[0],
            blast.y + charge.offset_m[1],
            blast.z + charge.offset_m[2],
            charge.mw,
            rock,
            stress_drop_pa,
            *charge.angles_deg,
            shear=charge.shear,
        )
        for charge in blast.charges
    ]
