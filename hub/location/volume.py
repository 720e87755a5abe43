"""The box in which sources are sought, and a coarse grid of it."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.site import Site

_CELLS = 4000
_MARGIN = 0.25
_DEPTH = 0.5
_FLAT = 0.1
"""All three are shares of the network's aperture."""
_OUTER_COARSENESS = 2.0


@dataclass(frozen=True, eq=False)
class Volume:
    low: Floats
    high: Floats
    cells: Floats
    """Centres, shaped (cells, 3)."""
    cell_sizes_m: Floats
    rock_high: Floats
    """As `high`, but with the rock above a flat underground network, where none is sought."""


def search_volume(site: Site) -> Volume:
    positions, aperture = site.stations.positions, max(site.stations.aperture_m, 1.0)
    inner_low, inner_high = positions.min(axis=0), positions.max(axis=0)
    low = inner_low - aperture * np.array([_MARGIN, _MARGIN, _DEPTH])
    high = inner_high + aperture * _MARGIN
    # A flat network can't tell above from below, and there is no rock above a surface station.
    highest = max(site.stations, key=lambda station: station.z)
    rock_high = high.copy()
    if inner_high[2] - inner_low[2] < _FLAT * aperture or not highest.underground:
        high[2] = inner_high[2]
        buried = all(station.underground for station in site.stations)
        rock_high[2] = inner_high[2] + buried * _DEPTH * aperture
    search = site.settings.search
    for axis, limits in enumerate((search.x, search.y, search.z)):
        if limits:
            low[axis], high[axis] = limits
            rock_high[axis] = high[axis]

    # Cells are finer among the stations, where travel times curve most.
    knots = np.column_stack((low, inner_low.clip(low, high), inner_high.clip(low, high), high))
    lengths = np.diff(knots) / np.array([_OUTER_COARSENESS, 1, _OUTER_COARSENESS])
    stretched = np.cumsum(np.pad(lengths, ((0, 0), (1, 0))), axis=1)
    edges = [
        np.interp(np.linspace(0, along[-1], count + 1), along, metres)
        for along, metres, count in zip(stretched, knots, _counts(stretched[:, -1]), strict=True)
    ]
    centres = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges), indexing="ij")
    sizes = np.meshgrid(*map(np.diff, edges), indexing="ij")
    return Volume(
        low,
        high,
        np.column_stack([axis.ravel() for axis in centres]),
        np.sqrt(np.mean(np.square(sizes), axis=0)).ravel(),
        rock_high,
    )


def _counts(lengths: Floats) -> list[int]:
    """Cells along each side, as near to cubes as a thin volume allows."""
    counts, remaining = [1, 1, 1], float(_CELLS)
    order = np.argsort(lengths)
    for done, axis in enumerate(order):
        step = (np.prod(lengths[order[done:]]) / remaining) ** (1 / (3 - done))
        counts[axis] = max(round(lengths[axis] / step), 1)
        remaining /= counts[axis]
    return counts
