"""A simulated fibre: where it runs, how it is recorded, and what disturbs it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import dist

import numpy as np

from ...core.arrays import Floats
from ...core.fibre import Fibre
from ...core.fibre_settings import FibreSettings, SurveyedPoint
from ..layout import PANEL_WIDTH_M, SEAM_Z

Route = tuple[tuple[float, float, float], ...]

AROUND_PANEL: Route = (
    (200, 0, SEAM_Z),
    (860, 0, SEAM_Z),
    (860, PANEL_WIDTH_M, SEAM_Z),
    (200, PANEL_WIDTH_M, SEAM_Z),
)
"""In along the maingate, across ahead of the face, and back along the tailgate: 1,570 m."""
MAINGATE: Route = ((-250, 0, SEAM_Z), (1320, 0, SEAM_Z))
"""The same length in one straight roadway."""


@dataclass(frozen=True)
class Cable:
    """The defaults are the recording of Tourei et al. (2024)."""

    name: str = "F1"
    route: Route = AROUND_PANEL
    channels: int = 275
    spacing_m: float = 5.7
    gauge_m: float = 11.4
    rate_hz: float = 2000.0
    noise_per_s: float = 1e-7
    """RMS strain rate on a sound channel."""
    common_mode: float = 0.7
    """RMS over the noise, as are the next two."""
    shearer: float = 10.0
    glitch: float = 15.0
    vehicles_per_hour: float = 20.0
    glitches_per_hour: float = 12.0
    """Knocks on the interrogator."""
    cut: tuple[float, float] | None = None
    """The time in seconds and the distance in metres at which the fibre breaks."""

    @cached_property
    def settings(self) -> FibreSettings:
        legs_m = map(dist, self.route, self.route[1:])
        points = zip(accumulate(legs_m, initial=0.0), self.route, strict=True)
        return FibreSettings(
            name=self.name,
            points=tuple(SurveyedPoint(distance_m=d, x=x, y=y, z=z) for d, (x, y, z) in points),
        )

    @cached_property
    def fibre(self) -> Fibre:
        return Fibre(self.settings)

    @cached_property
    def distances_m(self) -> Floats:
        return np.arange(self.channels, dtype=np.float64) * self.spacing_m

    @cached_property
    def positions(self) -> Floats:
        return self.fibre.positions(self.distances_m)

    @cached_property
    def tangents(self) -> Floats:
        """The chord of each gauge over its length, which is short of one at a corner."""
        ahead, behind = (
            self.fibre.positions(self.distances_m + side * self.gauge_m / 2) for side in (1, -1)
        )
        return (ahead - behind) / self.gauge_m

    def site_table(self) -> str:
        """Its part of `site.toml`."""
        rows = [
            f"  {{ distance_m = {p.distance_m}, x = {p.x}, y = {p.y}, z = {p.z} }},\n"
            for p in self.settings.points
        ]
        return f'\n[[fibres]]\nname = "{self.name}"\npoints = [\n{"".join(rows)}]\n'
