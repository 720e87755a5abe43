"""A catalog as a file of the format that its name implies."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from ...core.errors import InputError
from ...core.event_table import COLUMNS, event_row, write_events
from ...core.events import Event
from ...core.grid import Grid
from ...core.site import Site
from ...core.tables import CsvWriter
from ...core.whole_files import replacing
from ..catalog.catalog import Catalog
from .quakeml import write_quakeml

_log = logging.getLogger(__name__)

_QUAKEML = (".xml", ".qml", ".quakeml")
_MOST_DXF_POINTS = 1_000_000


def export_catalog(source: Path, out: Path, site: Site | None) -> int:
    """Write every event that stands, and say how many. `out` is replaced whole or not at all."""
    suffix, grid = out.suffix.lower(), site.grid if site else None
    if suffix not in (*_QUAKEML, ".csv", ".dxf"):
        raise InputError(f"{out}: end the name in .xml for QuakeML, .csv or .dxf.")
    if suffix in _QUAKEML and not grid:
        raise InputError(
            f"{out}: QuakeML needs latitude and longitude. Give --site, and in that file a [grid] "
            "with a crs, or with a latitude, longitude and rotation_deg."
        )
    if site:
        _check_not_an_input(out, site)
    with Catalog.open(source) as catalog:
        if suffix == ".dxf" and catalog.events.count() > _MOST_DXF_POINTS:
            raise InputError(f"{source}: over {_MOST_DXF_POINTS:,} events. Export them as CSV.")
        tally: Counter[bool] = Counter()
        with replacing(out) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            _write(_fit_for(suffix, catalog.events.standing(), tally), suffix, site, file)
    if left_out := tally[False]:
        _log.warning("Left out %d events seen only on a fibre. CSV can hold them.", left_out)
    return tally[True]


def _fit_for(suffix: str, events: Iterable[Event], tally: Counter[bool]) -> Iterator[Event]:
    """QuakeML and DXF hold only points."""
    for event in events:
        fits = suffix == ".csv" or not event.solution.origin.on_fibre
        tally[fits] += 1
        if fits:
            yield event


def _check_not_an_input(out: Path, site: Site) -> None:
    settings = site.settings
    for used in (settings.stations, settings.blasting.log, settings.velocity.grid):
        if used and used.resolve() == out.resolve():
            raise InputError(f"{out} is one of the site's own files. Choose another name.")


def _write(events: Iterable[Event], suffix: str, site: Site | None, file: TextIO) -> None:
    if suffix == ".dxf":
        from .dxf import write_dxf

        write_dxf(events, file)
    elif not (site and site.grid):
        write_events(events, file)
    elif suffix == ".csv":
        _write_with_degrees(events, site.grid, file)
    else:
        write_quakeml(events, site, site.grid, file)


def _write_with_degrees(events: Iterable[Event], grid: Grid, file: TextIO) -> None:
    writer = CsvWriter(file, (*COLUMNS, "latitude", "longitude"))
    for event in events:
        degrees = grid.to_degrees(event.solution.origin.x, event.solution.origin.y)
        place = (None if event.solution.origin.on_fibre else round(v, 7) for v in degrees)
        writer.write((*event_row(event).values(), *place))
