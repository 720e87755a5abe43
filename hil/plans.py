"""The simulated mine's plan, as its surveyor would export it, and its zones."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from .layout import PANEL_WIDTH_M, SEAM_Z

_PANEL_X = (60.0, 980.0)
_MAINS_X = (1040.0, 1070.0, 1100.0)
_PILLAR_M = 30.0
_CROSSCUT_EVERY_M = 92
_ROAD_M = 6.0
_SIDE_ROADS = ((-280.0, SEAM_Z - 15), (520.0, SEAM_Z + 15))
"""The y and z of the gate roads of the panels on either side."""
_ZONES = {"Maingate": (-60, 70), "Mid-panel": (70, 180), "Tailgate": (180, 310)}
"""The range of y of each. All run the length of the panel."""

_Point = tuple[float, float, float]


def write_plan(path: Path) -> Path:
    """Plain R12 lines, which take no library and no time to write."""
    entities = [
        f"0\nLINE\n8\n{layer}\n"
        + "".join(f"{10 * axis}\n{value:g}\n" for axis, value in enumerate(start, 1))
        + "".join(f"{10 * axis + 1}\n{value:g}\n" for axis, value in enumerate(end, 1))
        for layer, corners in _outlines()
        for start, end in pairwise([*corners, corners[0]])
    ]
    header = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n"
    path.write_text(f"{header}0\nSECTION\n2\nENTITIES\n{''.join(entities)}0\nENDSEC\n0\nEOF\n")
    return path


def zone_settings(large_energy_j: float) -> str:
    """The site file's `[hazard]`. It gives no rules, so the example rules hold."""
    west, east = _PANEL_X
    zones = (
        f'\n[[hazard.zones]]\nname = "{name}"\n'
        f"polygon = {[[west, south], [east, south], [east, north], [west, north]]}\n"
        for name, (south, north) in _ZONES.items()
    )
    return f"\n[hazard]\nlarge_energy_j = {large_energy_j:g}\n{''.join(zones)}"


def _outlines() -> Iterator[tuple[str, list[_Point]]]:
    west, east = _PANEL_X
    gates = ((0.0, SEAM_Z, -1), (PANEL_WIDTH_M, SEAM_Z, 1))
    for y, z, side in (*gates, *((y, z, 1 if y > 0 else -1) for y, z in _SIDE_ROADS)):
        outer_y = y + side * _PILLAR_M
        for road_y in (y, outer_y):
            yield "GATE_ROADS", _road((west, road_y), (_MAINS_X[0], road_y), z)
        for x in range(round(west), round(east) + 1, _CROSSCUT_EVERY_M):
            yield "CROSSCUTS", _road((x, y), (x, outer_y), z)
    yield "GATE_ROADS", _road((west, 0), (west, PANEL_WIDTH_M), SEAM_Z)
    south, north = _SIDE_ROADS[0][0] - 2 * _PILLAR_M, _SIDE_ROADS[1][0] + 2 * _PILLAR_M
    for main_x in _MAINS_X:
        yield "MAINS", _road((main_x, south), (main_x, north), SEAM_Z)
    for y in range(round(south), round(north) + 1, _CROSSCUT_EVERY_M):
        yield "CROSSCUTS", _road((_MAINS_X[0], y), (_MAINS_X[-1], y), SEAM_Z)


def _road(start: tuple[float, float], end: tuple[float, float], z: float) -> list[_Point]:
    """The walls of a road that runs along x or y."""
    (west, east), (south, north) = (
        (min(pair) - _ROAD_M / 2, max(pair) + _ROAD_M / 2) for pair in zip(start, end, strict=True)
    )
    return [(west, south, z), (east, south, z), (east, north, z), (west, north, z)]
