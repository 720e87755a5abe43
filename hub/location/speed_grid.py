"""A 3-D velocity model from the user's table of nodes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.tables import LENGTH, Column, read_table

_SPEED = {"m/s": 1.0, "km/s": 1000.0, "ft/s": 0.3048}
_COLUMNS = (
    Column("x", "number", ("easting", "east"), units=LENGTH),
    Column("y", "number", ("northing", "north"), units=LENGTH),
    Column("z", "number", ("elevation", "elev"), units=LENGTH),
    Column("vp", "number", ("p velocity", "velocity"), units=_SPEED),
    Column("vs", "number", ("s velocity",), required=False, units=_SPEED),
)


@dataclass(frozen=True, eq=False)
class SpeedGrid:
    axes: list[Floats]
    slowness: Floats
    """In s/m, shaped (P or S, x, y, z)."""

    def at(self, axes: list[Floats], spacing_m: float, s_wave: bool) -> Floats:
        """Linear between the nodes. Beyond the grid, its edge's speeds hold."""
        field: Floats = self.slowness[int(s_wave)]
        for axis, (known, wanted) in enumerate(zip(self.axes, axes, strict=True)):
            weights = np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))])
            field = np.moveaxis(np.tensordot(field, weights, (axis, 0)), -1, axis)
        return field


def read_speed_grid(path: Path, vp_over_vs: float) -> SpeedGrid:
    """One row for each node of a rectangular grid, in any order. Its spacing may vary."""
    table = read_table(path, _COLUMNS)
    vp = table.numbers("vp")
    vs = (
        np.where(table.filled("vs"), table.numbers("vs"), vp / vp_over_vs)
        if "vs" in table
        else vp / vp_over_vs
    )
    for row in np.flatnonzero((vs < 50) | (vp > 10_000) | (vs >= vp))[:1].tolist():
        raise table.error(
            row,
            f"vp {vp[row]:g} and vs {vs[row]:g} can't be right. Give m/s, or head the column "
            "'vp (km/s)', and keep vs below vp.",
        )
    axes, places = zip(
        *(np.unique(table.numbers(n), return_inverse=True) for n in "xyz"), strict=True
    )
    shape = tuple(len(axis) for axis in axes)
    if (
        not len(table)
        or np.prod(shape, dtype=float) != len(table)
        or len(np.unique(np.ravel_multi_index(places, shape))) != len(table)
    ):
        raise InputError(
            f"{path}: its {len(table)} rows do not fill a grid of {shape[0]} x {shape[1]} x "
            f"{shape[2]} nodes. Give each combination of x, y and z once."
        )
    slowness = np.empty((2, *shape))
    slowness[:, *places] = 1 / vp, 1 / vs
    return SpeedGrid(list(axes), slowness)
