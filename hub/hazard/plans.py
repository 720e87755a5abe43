"""A mine's DXF plans as lines."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError

_log = logging.getLogger(__name__)

_MAX_BYTES = 200_000_000
_MOST_POINTS = 200_000
_CURVE_ERROR = 0.5
_DRAWN = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "3DFACE")
_FEET = {2: 0.3048, 21: 1200 / 3937}
"""By $INSUNITS. Millimetres and inches are what templates say, whatever was drawn."""


def read_plans(paths: Iterable[Path]) -> list[Floats]:
    """Each line as rows of x, y and z: metres, unless it declares feet. Raises `InputError`."""
    return [line for path in paths for line in _read(path)]


def _read(path: Path) -> list[Floats]:
    from ezdxf import disassemble, recover
    from ezdxf.lldxf.const import DXFError
    from ezdxf.path import make_path

    if not path.is_file():
        raise InputError(f"{path}: there is no such plan. Check the path.")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path}: over {_MAX_BYTES // 10**6} MB. Export fewer layers.")
    lines, points = [], 0
    try:
        drawing, _ = recover.readfile(path)
        unit_m = _FEET.get(drawing.header.get("$INSUNITS", 0), 1.0)
        for entity in disassemble.recursive_decompose(drawing.modelspace()):
            mesh = getattr(entity, "is_polygon_mesh", 0) or getattr(entity, "is_poly_face_mesh", 0)
            if entity.dxftype() in _DRAWN and not mesh:
                line = [(v.x, v.y, v.z) for v in make_path(entity).flattening(_CURVE_ERROR)]
                if (points := points + len(line)) > _MOST_POINTS:
                    _log.warning("%s: only its first %d points are drawn.", path, _MOST_POINTS)
                    break
                lines.append(np.array(line).reshape(-1, 3) * unit_m)
    except (
        DXFError,
        ValueError,
        StopIteration,
        IndexError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(f"{path}: not a readable plan ({error}). Save it as text DXF.") from None
    if not points:
        raise InputError(f"{path}: it holds no lines. Save the plan's model space as text DXF.")
    return lines
