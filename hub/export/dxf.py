"""DXF points in the mine grid, for mine-planning software."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import TextIO

from ezdxf import units
from ezdxf.filemanagement import new

from ...core.event_table import event_row
from ...core.events import Event, EventType, Solution

_APPLICATION = "MINEQUAKE"
_LEVELS_J = (1e3, 1e4, 1e5)
_LEVEL_LAYERS = (
    ("SEISMIC_UNDER_1E3_J", 5),
    ("SEISMIC_1E3_TO_1E4_J", 3),
    ("SEISMIC_1E4_TO_1E5_J", 30),
    ("SEISMIC_1E5_J_AND_OVER", 1),
)
"""With their AutoCAD colours: blue, green, orange and red."""
_MAGENTA, _GREY, _BLACK_OR_WHITE = 6, 8, 7
_ATTRIBUTES = ("id", "time", "energy_j", "magnitude", "mw", "grade")
_CROSS_IN_CIRCLE = 34


def write_dxf(events: Iterable[Event], file: TextIO) -> None:
    """One layer for each type and level of energy. A point's figures are its extended data."""
    drawing = new("R2010", units=units.M)
    drawing.header["$PDMODE"] = _CROSS_IN_CIRCLE
    drawing.appids.add(_APPLICATION)
    space = drawing.modelspace()
    for event in events:
        layer, colour = _layer(event.solution)
        if layer not in drawing.layers:
            drawing.layers.add(layer, color=colour)
        row, origin = event_row(event), event.solution.origin
        place = [round(metres, 2) for metres in (origin.x, origin.y, origin.z)]
        space.add_point(place, {"layer": layer}).set_xdata(
            _APPLICATION,
            [(1000, f"{key}={row[key]}") for key in _ATTRIBUTES if row[key] is not None],
        )
    drawing.write(file)


def _layer(solution: Solution) -> tuple[str, int]:
    if solution.event_type != EventType.SEISMIC:
        colour = _MAGENTA if solution.event_type == EventType.BLAST else _GREY
        return solution.event_type.name, colour
    if solution.size.energy_j is None:
        return "SEISMIC_NOT_SIZED", _BLACK_OR_WHITE
    return _LEVEL_LAYERS[bisect_right(_LEVELS_J, solution.size.energy_j)]
