"""Travel times through rock whose speed varies, from a table for each station.

A table holds the travel time over the straight distance. That varies slowly, even beside the
station, so a coarse grid interpolates it well.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from eikonalfm import factored_fast_marching
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Mask
from .volume import Volume

_NODES = {2: 100_000, 3: 200_000}
_MOST_NODES_IN_ALL = 50_000_000

Slowness = Callable[[list[Floats], float, bool], Floats]
"""Given a lattice's axes, its spacing and whether the wave is S: s/m at its nodes."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes of x, y and z, or of horizontal distance and z. Each station lies on one of its own."""

    stations: Floats
    corners: Floats
    spacing_m: float
    shape: tuple[int, ...]

    @classmethod
    def covering(cls, volume: Volume, positions: Floats, radial: bool) -> "Lattice":
        low = np.minimum(volume.low, positions.min(axis=0))
        high = np.maximum(volume.high, positions.max(axis=0))
        if radial:
            low, high = np.array([0, low[2]]), np.array([np.hypot(*(high - low)[:2]), high[2]])
            positions = positions[:, 1:] * (0, 1)
        nodes = min(_NODES[len(low)], _MOST_NODES_IN_ALL // len(positions))
        sides = np.maximum(high - low, np.max(high - low) / 50)
        spacing = float(np.prod(sides) / nodes) ** (1 / len(low))
        corners = positions - np.ceil((positions - low) / spacing) * spacing
        return cls(positions, corners, spacing, tuple(int(n) + 3 for n in sides / spacing))

    def solve(self, slowness: Slowness) -> NDArray[np.float32]:
        """The tables, shaped (P or S, stations, *shape), by the factored fast marching method."""
        tables = np.empty((2, len(self.stations), *self.shape), np.float32)
        for row, (station, corner) in enumerate(zip(self.stations, self.corners, strict=True)):
            axes = [
                c + self.spacing_m * np.arange(n) for c, n in zip(corner, self.shape, strict=True)
            ]
            source = tuple(np.rint((station - corner) / self.spacing_m).astype(int).tolist())
            for phase in (0, 1):
                field = np.broadcast_to(slowness(axes, self.spacing_m, bool(phase)), self.shape)
                tables[phase, row] = factored_fast_marching(
                    np.ascontiguousarray(1 / field), source, (self.spacing_m,) * len(axes), 2
                )
        return tables


class TabulatedRock:
    def __init__(self, positions: Floats, lattice: Lattice, tables: NDArray[np.float32]) -> None:
        self._positions, self._lattice, self._tables = positions, lattice, tables

    def rays(self, points: Floats, rows: Ints, s_wave: Mask) -> tuple[Floats, Floats]:
        offsets = points[:, None] - self._positions[rows]
        distances = np.sqrt(np.vecdot(offsets, offsets) + 1e-12)
        places = np.broadcast_to(points[:, None], offsets.shape)
        if len(self._lattice.shape) == 2:
            across = np.hypot(offsets[..., :1], offsets[..., 1:2]) + 1e-9
            slowness, slopes = self._look_up(np.dstack((across, places[..., 2])), rows, s_wave)
            slopes = np.dstack((slopes[..., :1] * offsets[..., :2] / across, slopes[..., 1]))
        else:
            slowness, slopes = self._look_up(places, rows, s_wave)
        gradients = offsets * (slowness / distances)[..., None] + slopes * distances[..., None]
        return distances * slowness, gradients.mT

    def _look_up(self, places: Floats, rows: Ints, s_wave: Mask) -> tuple[Floats, Floats]:
        """Multilinear values and their slopes. Beyond the lattice, its edge's value holds."""
        lattice = self._lattice
        last = np.array(lattice.shape) - 1
        nodes = ((places - lattice.corners[rows]) / lattice.spacing_m).clip(0, last)
        below = np.minimum(nodes.astype(np.int64), last - 1)
        shares = nodes - below
        values, slopes = np.zeros(rows.shape), np.zeros(places.shape)
        for corner in itertools.product((0, 1), repeat=len(last)):
            at = self._tables[s_wave.astype(np.int8), rows, *np.moveaxis(below + corner, 2, 0)]
            weights = np.where(corner, shares, 1 - shares)
            values += at * weights.prod(axis=2)
            for axis, upper in enumerate(corner):
                others = np.delete(weights, axis, axis=2).prod(axis=2)
                slopes[..., axis] += at * others * (1 if upper else -1)
        return values, slopes / lattice.spacing_m
