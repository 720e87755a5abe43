"""Events as rows, the same in CSV files and in the API."""

from collections.abc import Iterable
from dataclasses import astuple
from typing import TextIO

from .ellipsoids import ellipsoid_of
from .events import Event
from .sizes import Size, size_columns
from .tables import CsvWriter
from .times import format_time

COLUMNS = (
    *("id", "time", "x", "y", "z", "error_x", "error_y", "error_z"),
    *("picks", "residual_ms", "energy_j", "magnitude", "type", "grade"),
    *("gap_deg", "ellipsoid_major_m", "ellipsoid_middle_m", "ellipsoid_minor_m"),
    *("ellipsoid_azimuth_deg", "ellipsoid_plunge_deg", *size_columns(Size())),
    *("fibre", "along_fibre_m", "from_fibre_m", "notes"),
)


def event_row(event: Event) -> dict[str, str | float | None]:
    """Rounded to what the figures can bear. None is unknown, and `notes` says why."""
    solution = event.solution
    origin, size = solution.origin, solution.size
    ellipsoid = ellipsoid_of(origin)
    ring = origin.on_fibre
    point = (None, None, None) if ring else (origin.x, origin.y, origin.z)
    lengths_m = (*point, origin.error_x, origin.error_y, origin.error_z)
    values = (
        event.id,
        format_time(origin.time_ns),
        *(_rounded(length_m, 1) for length_m in lengths_m),
        origin.picks_used,
        _rounded(origin.residual_ms, 2),
        size.energy_j and float(f"{size.energy_j:.3g}"),
        _rounded(size.magnitude, 2),
        solution.event_type.value,
        origin.grade,
        _rounded(origin.gap_deg, 0),
        *([_rounded(value, 1) for value in astuple(ellipsoid)] if ellipsoid else [None] * 5),
        *size_columns(size).values(),
        *((ring.fibre, round(ring.along_m, 1), round(ring.away_m, 1)) if ring else [None] * 3),
        "; ".join(filter(None, (*origin.notes, size.note, solution.type_reason))),
    )
    return dict(zip(COLUMNS, values, strict=True))


def write_events(events: Iterable[Event], file: TextIO) -> None:
    writer = CsvWriter(file, COLUMNS)
    for event in events:
        writer.write(event_row(event).values())


def _rounded(value: float | None, places: int) -> float | None:
    return None if value is None else round(value, places) + 0.0
