"""fdsnws-event: the catalog as QuakeML or text."""

import io
import math
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...core.events import Event, EventType
from ...core.site import Site
from ...core.times import format_time
from ..catalog.catalog import Catalog
from ..export.quakeml import QUAKEML_TYPES, write_quakeml
from .fdsn_query import (
    NO_DATA,
    SPAN,
    FdsnError,
    Parameter,
    Patterns,
    Values,
    choice,
    flag,
    moment,
    number,
)
from .fdsn_region import REGION, Region, grid_of

_MOST_EVENTS, _MOST_WITH_ARRIVALS = 10_000, 1000
_LONGEST_SEARCH_S = 5.0
_ORDERS = {
    "time": "time_ns DESC",
    "time-asc": "time_ns",
    "magnitude": "{0} DESC NULLS LAST",
    "magnitude-asc": "{0} NULLS LAST",
}
_MW = "CASE WHEN picks > 0 AND moment_nm > 0 THEN mw_of(moment_nm) END"
_PREFERRED = f"coalesce({_MW}, round(magnitude, 2))"
_MAGNITUDES = {"preferred": _PREFERRED, "mw": _MW, "me": "round(magnitude, 2)"}
_IS_A_POINT = (
    "(error_x IS NOT NULL OR picks = 0 OR NOT (SELECT instr(body, '\"on_fibre\":{') FROM solutions"
    " WHERE event_id = events.id AND solutions.version = events.version))"
)
"""An event that only a straight fibre saw has a distance from it, and no latitude."""
_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|"
    "Magnitude|MagAuthor|EventLocationName|EventType"
)

PARAMETERS = (
    *SPAN,
    *REGION,
    number("mindepth", -100, 7000),
    number("maxdepth", -100, 7000),
    number("minmagnitude", -100, 100, "minmag"),
    number("maxmagnitude", -100, 100, "maxmag"),
    replace(choice("magnitudetype", *_MAGNITUDES), short="magtype"),
    Parameter("eventtype", "string", Patterns),
    replace(number("eventid", 1, 2**62, whole=True), schema_type="string"),
    moment("updatedafter"),
    *map(flag, ("includearrivals", "includeallmagnitudes", "includeallorigins")),
    number("limit", 1, _MOST_EVENTS, whole=True),
    number("offset", 1, 10**9, whole=True),
    choice("orderby", *_ORDERS),
    choice("format", "xml", "text"),
    NO_DATA,
)


def answer(site: Site, data: Path, queries: list[Values]) -> bytes:
    (query,), grid = queries, grid_of(site)
    most = _MOST_WITH_ARRIVALS if query["includearrivals"] else _MOST_EVENTS
    with Catalog.open(data) as catalog:
        ids = _search(site, catalog.connection, query, min(query["limit"] or most + 1, most + 1))
        if len(ids) > most:
            raise FdsnError(413, f"Over {most:,} events match. Page them with limit and offset.")
        events = filter(None, map(catalog.events.get, ids))
        file = io.StringIO()
        if ids and query["format"] == "text":
            file.writelines(f"{line}\n" for line in (_HEADER, *(_line(e, site) for e in events)))
        elif ids:
            shown = events if query["includearrivals"] else map(_without_picks, events)
            write_quakeml(shown, site, grid, file)
    return file.getvalue().encode()


def _search(site: Site, database: sqlite3.Connection, query: Values, count: int) -> list[int]:
    grid, region = grid_of(site), Region(query)
    if region.is_limited and not (box := region.box(site)):
        return []
    magnitude = _MAGNITUDES[query["magnitudetype"]]
    revised = "SELECT max(created_ns) FROM solutions WHERE event_id = events.id"
    limits = {
        "time_ns >= ?": query["starttime"],
        "time_ns <= ?": query["endtime"],
        f"({grid.sea_level_z} - z) / 1000.0 >= ?": query["mindepth"],
        f"({grid.sea_level_z} - z) / 1000.0 <= ?": query["maxdepth"],
        f"{magnitude} >= ?": query["minmagnitude"],
        f"{magnitude} <= ?": query["maxmagnitude"],
        "id = ?": query["eventid"],
        f"({revised}) > ?": query["updatedafter"],
    }
    if region.is_limited and box:
        limits |= dict(zip(("x >= ?", "x <= ?", "y >= ?", "y <= ?"), box, strict=True))
    given = {condition: value for condition, value in limits.items() if value is not None}
    kinds = ", ".join(f"'{kind}'" for kind in _kinds(query))
    conditions = " AND ".join([f"+type IN ({kinds})", *given, _IS_A_POINT])
    order, skipped = _ORDERS[query["orderby"]].format(magnitude), (query["offset"] or 1) - 1
    statement = f"SELECT id, x, y FROM events WHERE {conditions} ORDER BY {order}"
    if not region.is_limited:
        statement, skipped = f"{statement} LIMIT {count} OFFSET {skipped}", 0

    # By CPU time, so that a busy machine refuses no more than an idle one.
    deadline_s = time.thread_time() + _LONGEST_SEARCH_S
    database.set_progress_handler(lambda: time.thread_time() > deadline_s, 1000)
    database.create_function("mw_of", 1, _mw_of, deterministic=True)
    ids: list[int] = []
    try:
        with closing(database.execute(statement, list(given.values()))) as rows:
            for event_id, x, y in rows:
                if not region.is_limited or region.holds(*grid.to_degrees(x, y)):
                    ids.append(event_id)
                if len(ids) == skipped + count:
                    break
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_INTERRUPT:
            raise
        raise FdsnError(413, "The search takes too long. Narrow starttime and endtime.") from None
    database.set_progress_handler(None, 0)
    return ids[skipped:]


def _mw_of(moment_nm: float) -> float:
    return round((math.log10(moment_nm) - 9.1) / 1.5, 2)


def _kinds(query: Values) -> Iterator[EventType]:
    """Noise and retracted events are given only when they are asked for."""
    for kind, name in QUAKEML_TYPES.items():
        if query["eventtype"]:
            wanted = query["eventtype"].match(name, kind)
        else:
            wanted = query["eventid"] or kind not in (EventType.NOISE, EventType.RETRACTED)
        if wanted:
            yield kind


def _without_picks(event: Event) -> Event:
    """An arrival with no phase is still counted, but not written."""
    origin = event.solution.origin
    origin = replace(origin, arrivals=tuple(replace(a, phase=None) for a in origin.arrivals))
    return replace(event, solution=replace(event.solution, origin=origin))


def _line(event: Event, site: Site) -> str:
    solution, grid = event.solution, grid_of(site)
    origin, size = solution.origin, solution.size
    author = text_cell(solution.author)
    scale, value = ("Me", size.magnitude) if size.mw is None else ("Mw", size.mw)
    cells = (
        *(event.id, format_time(origin.time_ns).removesuffix("Z")),
        *(f"{degrees:.7f}" for degrees in grid.to_degrees(origin.x, origin.y)),
        *(f"{(grid.sea_level_z - origin.z) / 1000:.4f}", author, "minequake", "", ""),
        *(("", "", "") if value is None else (scale, f"{value:.2f}", author)),
        *(text_cell(site.settings.name), QUAKEML_TYPES[solution.event_type]),
    )
    return "|".join(map(str, cells))


def text_cell(text: str) -> str:
    """The text format has no way to quote, and a spreadsheet must find no formula in it."""
    text = re.sub(r"[|\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text).strip()
    return f"'{text}" if re.match(r"[=@]|[-+](?![\d.]+$)", text) else text
