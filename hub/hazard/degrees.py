"""Latitude and longitude as metres."""

from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.grid import Grid
from .cleaning import Findings
from .history import Events


def to_grid(events: Events, grid: Grid | None, findings: Findings) -> tuple[Events, str]:
    """From longitude in x and latitude in y. The text says which grid was used."""
    longitude, latitude = events.x, events.y
    wrong = (
        (np.abs(latitude) > 90) | (np.abs(longitude) > 360) | ((latitude == 0) & (longitude == 0))
    )
    good = ~wrong & np.isfinite(latitude + longitude)
    if wrong.sum() > good.sum():
        raise InputError(
            f"The first latitude and longitude are {latitude[wrong][0]:g} and "
            f"{longitude[wrong][0]:g}. If they are swapped or are metres, name them with --column."
        )
    findings.add_rows("Impossible latitudes or longitudes, read as blank", events, wrong)
    told = "the mine grid"
    if grid is None:
        middle = (np.quantile(v[good], 0.5, method="lower") for v in (latitude, longitude))
        north, east = (round(float(degrees), 3) for degrees in middle)
        grid = Grid(latitude=min(max(north, -89), 89), longitude=east % 360)
        told = f"metres east and north of latitude {north:g}, longitude {east:g}"
    places = np.full((len(events), 2), np.nan)
    pairs = zip(latitude[good].tolist(), longitude[good].tolist(), strict=True)
    places[good] = [grid.from_degrees(*pair) for pair in pairs]
    places[np.isinf(places)] = np.nan
    return replace(events, x=places[:, 0], y=places[:, 1], z=events.z + grid.sea_level_z), told
