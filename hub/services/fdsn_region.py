"""The part of the Earth that an FDSN query asks for."""

import math

import numpy as np

from ...core.grid import Grid
from ...core.site import Site
from .fdsn_query import FdsnError, Values, number

REGION = (
    number("minlatitude", -90, 90, "minlat"),
    number("maxlatitude", -90, 90, "maxlat"),
    number("minlongitude", -180, 180, "minlon"),
    number("maxlongitude", -180, 180, "maxlon"),
    number("latitude", -90, 90, "lat"),
    number("longitude", -180, 180, "lon"),
    number("minradius", 0, 180),
    number("maxradius", 0, 180),
)
_WHOLE_EARTH = (-90, 90, -180, 180, 0, 0, 0, 180)
_AROUND_MINE_DEG = 2.0
"""No event of a mine's own network lies farther off."""


def grid_of(site: Site) -> Grid:
    if not site.grid:
        raise FdsnError(
            501,
            "This service needs latitude and longitude, and the site has none. Add [grid] to the "
            "site file, with a crs, or with a latitude, longitude and rotation_deg. "
            "/api/events and /api/stations give positions in the mine grid.",
        )
    return site.grid


class Region:
    def __init__(self, query: Values) -> None:
        given = [query[each.name] for each in REGION]
        self.is_limited = any(value is not None for value in given)
        limits = [usual if v is None else v for v, usual in zip(given, _WHOLE_EARTH, strict=True)]
        self._south, self._north, self._west, east, *self._centre, self._near, self._far = limits
        # A west limit above the east one crosses the date line.
        self._width = east - self._west + 360 * (east < self._west)

    def holds(self, latitude: float, longitude: float) -> bool:
        (phi, lam), (phi_0, lam_0) = np.radians([(latitude, longitude), self._centre]).tolist()
        across = math.cos(phi) * math.cos(phi_0) * math.sin((lam - lam_0) / 2) ** 2
        haversine = min(math.sin((phi - phi_0) / 2) ** 2 + across, 1)
        return bool(
            self._south <= latitude <= self._north
            and (longitude - self._west) % 360 <= self._width
            and self._near <= math.degrees(2 * math.asin(math.sqrt(haversine))) <= self._far
        )

    def box(self, site: Site) -> tuple[float, float, float, float] | None:
        """The least and greatest x, then y, of a box that holds all of it near the mine."""
        grid = grid_of(site)
        latitude, longitude = grid.to_degrees(*site.stations.positions[0, :2])
        stretch = 1 / math.cos(math.radians(min(abs(latitude) + _AROUND_MINE_DEG, 89)))
        south = max(self._south, self._centre[0] - self._far, latitude - _AROUND_MINE_DEG)
        north = min(self._north, self._centre[0] + self._far, latitude + _AROUND_MINE_DEG)
        # Longitudes are counted from the mine's.
        west, east = -_AROUND_MINE_DEG * stretch, _AROUND_MINE_DEG * stretch
        spans = [(self._west + self._width / 2, self._width / 2)]
        spans += [(self._centre[1], self._far * stretch * 1.01)] * (self._far < 1)
        for middle, half in spans:
            offset = (middle - longitude + 180) % 360 - 180
            if half < 90:
                west, east = max(west, offset - half), min(east, offset + half)
        if south > north or west > east:
            return None
        places = np.array(
            [
                grid.from_degrees(up, longitude + along)
                for up in np.linspace(south, north, 5)
                for along in np.linspace(west, east, 5)
            ]
        )
        margin_m = 1 + 0.01 * np.ptp(places, axis=0).max()
        (x_0, y_0), (x_1, y_1) = places.min(axis=0) - margin_m, places.max(axis=0) + margin_m
        return float(x_0), float(x_1), float(y_0), float(y_1)
