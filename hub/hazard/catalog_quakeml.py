"""A QuakeML catalog, read as a stream: ObsPy's reader takes minutes over a mine's worth."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

import numpy as np

from ...core.errors import InputError
from ...core.tables import parse_time
from .catalog_columns import kind_of
from .catalog_table import FileRows
from .history import Events

_FIGURES = ("x", "y", "z", "error_z", "magnitude", "moment_nm", "energy_j")


def read_quakeml(path: Path) -> FileRows:
    """Each event's preferred origin and magnitude, or else its first. Raises `InputError`."""
    times_ns, kinds, figures, untimed = [], [], [], []
    tag = ""
    try:
        for _, element in iterparse(path):
            tag = element.tag.rpartition("}")[2]
            if tag != "event":
                continue
            origin = _preferred(element, "origin")
            try:
                times_ns.append(parse_time(origin.findtext("{*}time/{*}value") or ""))
            except InputError:
                untimed.append(element.get("publicID", "an event with no publicID"))
            else:
                kinds.append(
                    kind_of(element.findtext("{*}kind") or element.findtext("{*}type") or "")
                )
                figures.append(_figures(element, origin))
            element.clear()
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: not readable XML: {error}. Export it again.") from None
    if tag.lower() != "quakeml":
        raise InputError(f"{path}: this XML is <{tag}>. Give QuakeML, CSV, xlsx or parquet.")
    columns = dict(zip(_FIGURES, np.array(figures).reshape(-1, len(_FIGURES)).T, strict=True))
    used = {"all": "QuakeML's preferred origins and magnitudes: UTC, degrees, depth in metres"}
    faults = {"Events left out, with no readable time": (len(untimed), tuple(untimed[:5]))}
    return FileRows(Events.of(times_ns, kind=kinds, **columns), used, True, faults)


def _preferred(event: Element, name: str) -> Element:
    wanted = (event.findtext(f"{{*}}preferred{name.title()}ID") or "").strip()
    found = event.findall(f"{{*}}{name}") or [Element(name)]
    return next((each for each in found if each.get("publicID") == wanted), found[0])


def _figures(event: Element, origin: Element) -> tuple[float, ...]:
    magnitude = _preferred(event, "magnitude")
    located = origin.findtext("{*}depthType") not in ("operator assigned", "other")
    return (
        _number(origin, "{*}longitude/{*}value"),
        _number(origin, "{*}latitude/{*}value"),
        -_number(origin, "{*}depth/{*}value"),
        _number(origin, "{*}depth/{*}uncertainty") if located else math.nan,
        _number(magnitude, "{*}mag/{*}value"),
        _number(event, ".//{*}scalarMoment/{*}value", "{*}moment_nm"),
        # QuakeML has no energy, so programs add it in a namespace of their own.
        _number(event, ".//{*}energy_j", ".//{*}energy_joule"),
    )


def _number(element: Element, *places: str) -> float:
    try:
        value = float(next(filter(None, map(element.findtext, places)), "nan"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
