"""Where the mine grid lies on the Earth."""

import math
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from .arrays import Floats
from .errors import InputError
from .settings import FilePath, Settings
from .text_files import read_text

# WGS 84.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_M_PER_DEGREE = 111_200.0
_FARTHEST_M = 1e6
_MAX_CRS_BYTES = 1_000_000


class Grid(Settings):
    """Either a projected coordinate reference system, or one known point and a rotation."""

    crs: str | None = None
    """Such as EPSG:32648, or a PROJ or WKT text."""
    crs_file: FilePath | None = None
    """A .prj or .wkt file that holds the same."""
    latitude: float | None = Field(default=None, ge=-89, le=89)
    longitude: float | None = Field(default=None, ge=-180, le=360)
    x: float = 0.0
    y: float = 0.0
    """The point of the grid that has this latitude and longitude."""
    rotation_deg: float = Field(default=0, ge=-360, le=360)
    """The bearing of the grid's y axis, clockwise from true north."""
    sea_level_z: float = 0.0
    """The z of sea level, which many mines put at 1,000 or more to keep levels positive."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        by_point = self.model_fields_set & {"latitude", "longitude", "x", "y", "rotation_deg"}
        if sum(map(bool, (self.crs, self.crs_file, by_point))) != 1 or (
            by_point and None in (self.latitude, self.longitude)
        ):
            raise ValueError("give one of these: crs, crs_file, or latitude with longitude")
        return self

    def to_degrees(self, x: float, y: float) -> tuple[float, float]:
        """Latitude and longitude on WGS 84. Raises `InputError`."""
        if self.latitude is None or self.longitude is None:
            transformer, unit_m = _projection(self)
            longitude, latitude = transformer.transform(x / unit_m, y / unit_m)
        elif math.hypot(x - self.x, y - self.y) > _FARTHEST_M:
            latitude = longitude = math.inf
        else:
            latitude, longitude = self.latitude, self.longitude
            for _ in range(12):
                miss = np.subtract((x, y), self.from_degrees(latitude, longitude))
                if np.abs(miss).max() < 1e-4:
                    break
                east, north = _turned(miss[0], miss[1], -self.rotation_deg)
                latitude += north / _M_PER_DEGREE
                longitude += east / _M_PER_DEGREE / math.cos(math.radians(latitude))
        if not math.isfinite(latitude + longitude):
            raise InputError(
                f"x {x:.0f}, y {y:.0f} is off the map that [grid] in the site file describes. "
                "Check its crs, or give the x and y of its latitude and longitude."
            )
        return float(latitude), float((longitude + 180) % 360 - 180)

    def from_degrees(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Metres in the grid. Around a known point, that is the plane which touches it."""
        if self.latitude is None or self.longitude is None:
            transformer, unit_m = _projection(self)
            x, y = transformer.transform(longitude, latitude, direction="INVERSE")
            return float(x * unit_m), float(y * unit_m)
        dx, dy, dz = _centred(latitude, longitude) - _centred(self.latitude, self.longitude)
        phi, lam = math.radians(self.latitude), math.radians(self.longitude)
        east = math.cos(lam) * dy - math.sin(lam) * dx
        north = math.cos(phi) * dz - math.sin(phi) * (math.cos(lam) * dx + math.sin(lam) * dy)
        x, y = _turned(east, north, self.rotation_deg)
        return self.x + x, self.y + y

    def true_axes(self, latitude: float, longitude: float) -> Floats:
        """Rows: true east, true north and up at a place, as unit vectors of the grid."""
        here = self.from_degrees(latitude, longitude)
        east, north = (
            np.append(np.subtract(self.from_degrees(latitude + up, longitude + along), here), 0)
            for up, along in ((0, 1e-4), (1e-4, 0))
        )
        return np.array([east / np.linalg.norm(east), north / np.linalg.norm(north), (0, 0, 1)])


def _turned(east: float, north: float, bearing_deg: float) -> tuple[float, float]:
    sine, cosine = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))
    return float(east * cosine - north * sine), float(east * sine + north * cosine)


def _centred(latitude: float, longitude: float) -> Floats:
    phi, lam = math.radians(latitude), math.radians(longitude)
    normal_m = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(phi) ** 2)
    up_axis = (1 - _ECCENTRICITY_SQUARED) * math.sin(phi)
    across_m = normal_m * math.cos(phi)
    return np.array([across_m * math.cos(lam), across_m * math.sin(lam), normal_m * up_axis])


@lru_cache(maxsize=8)
def _projection(grid: Grid) -> tuple[Any, float]:
    """To longitude and latitude, and the metres in one unit of the system."""
    import pyproj

    name = grid.crs_file or "'grid.crs' in the site file"
    text = read_text(grid.crs_file, max_bytes=_MAX_CRS_BYTES) if grid.crs_file else grid.crs or ""
    try:
        crs = pyproj.CRS.from_user_input(text.strip())
        if not crs.is_projected:
            raise InputError(
                f"{name}: {crs.name} is no map projection. Name the system that x and y are in, "
                "or give latitude, longitude and rotation_deg."
            )
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: {text[:40]!r} is no known coordinate system. Write it like EPSG:32648."
        ) from None
    if {axis.direction for axis in crs.axis_info[:2]} & {"west", "south"}:
        raise InputError(
            f"{name}: the axes of {crs.name} point west or south, but x is east and y north. "
            "Give latitude, longitude and rotation_deg."
        )
    return transformer, crs.axis_info[0].unit_conversion_factor
