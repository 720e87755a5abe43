"""QuakeML 1.2, written one event at a time so that a catalog of any length fits in memory."""

import math
import re
from collections.abc import Iterable
from typing import TextIO
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ...core.arrays import Floats
from ...core.ellipsoids import CHI_SQUARED_95, covariance_matrix
from ...core.events import AUTOMATIC, Arrival, Event, EventType, Origin
from ...core.grid import Grid
from ...core.site import Site
from ...core.sizes import size_columns
from ...core.stations import Station
from ...core.times import format_time

_OURS = "urn:minequake:1"
_M_PER_DEGREE = 111_195.0
QUAKEML_TYPES = {
    EventType.SEISMIC: "induced or triggered event",
    EventType.BLAST: "mining explosion",
    EventType.NOISE: "not existing",
    EventType.OUTSIDE: "other event",
    EventType.RETRACTED: "not existing",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CODE = 8


def write_quakeml(events: Iterable[Event], site: Site, grid: Grid, file: TextIO) -> None:
    root = "smi:local/minequake/" + re.sub(r"[^A-Za-z0-9]+", "-", site.settings.name)
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns:mine="{_OURS}">\n'
        f'<eventParameters publicID="{root}">\n'
    )
    for event in events:
        element = _event(event, site, grid, f"{root}/event/{event.id}")
        file.write(_NOT_XML.sub("?", tostring(element, encoding="unicode")) + "\n")
    file.write("</eventParameters>\n</q:quakeml>\n")


def _add(parent: Element, path: str, value: object) -> None:
    """A child, inside those that its path names. None adds nothing."""
    if value is None:
        return
    *outer, last = path.split("/")
    for tag in outer:
        found = parent.find(tag)
        parent = SubElement(parent, tag) if found is None else found
    SubElement(parent, last).text = str(value)


def _event(event: Event, site: Site, grid: Grid, name: str) -> Element:
    solution = event.solution
    origin, size = solution.origin, solution.size
    element = Element("event", publicID=name)
    origin_id = f"{name}/origin/{event.version}"
    _add(element, "preferredOriginID", origin_id)
    _add(element, "type", QUAKEML_TYPES[solution.event_type])
    _add(element, "creationInfo/author", solution.author[:128])
    _add(element, "creationInfo/version", event.version)
    for note in filter(None, (solution.type_reason, *origin.notes, size.note)):
        _add(SubElement(element, "comment"), "text", note)

    located = _origin(SubElement(element, "origin", publicID=origin_id), origin, grid)
    _add(located, "evaluationMode", "automatic" if solution.author == AUTOMATIC else "manual")
    stations = site.at(origin.time_ns).stations
    for number, arrival in enumerate(origin.arrivals, start=1):
        if arrival.phase:
            code, pick_id = arrival.pick.station, f"{name}/pick/{number}"
            pick = SubElement(element, "pick", publicID=pick_id)
            _pick(pick, arrival, stations.named(code))
            link = SubElement(located, "arrival", publicID=f"{origin_id}/arrival/{number}")
            _add(link, "pickID", pick_id)
            _add(link, "phase", arrival.phase)
            _add(link, "timeResidual", arrival.residual_s)
            _add(link, "timeWeight", int(arrival.used))

    scales = [(k, m) for k, m in (("Mw", size.mw), ("Me", size.magnitude)) if m is not None]
    for kind, value in scales:
        magnitude = SubElement(element, "magnitude", publicID=f"{origin_id}/{kind}")
        _add(magnitude, "mag/value", round(value, 2))
        _add(magnitude, "type", kind)
        _add(magnitude, "originID", origin_id)
        _add(magnitude, "stationCount", size.stations)
    _add(element, "preferredMagnitudeID", f"{origin_id}/{scales[0][0]}" if scales else None)
    extras: dict[str, object] = {
        "x": origin.x,
        "y": origin.y,
        "z": origin.z,
        "kind": solution.event_type.value,
    }
    extras |= {"grade": origin.grade, "energy_j": size.energy_j, **size_columns(size)}
    for key, extra in extras.items():
        _add(element, f"mine:{key}", extra)
    return element


def _origin(element: Element, origin: Origin, grid: Grid) -> Element:
    latitude, longitude = grid.to_degrees(origin.x, origin.y)
    _add(element, "time/value", format_time(origin.time_ns))
    _add(element, "latitude/value", round(latitude, 8))
    _add(element, "longitude/value", round(longitude, 8))
    _add(element, "depth/value", round(grid.sea_level_z - origin.z, 2))
    _add(element, "depth/uncertainty", origin.error_z)
    _add(element, "depthType", "from location" if origin.depth_resolved else "other")
    if method := re.sub(r"[^A-Za-z0-9]+", "-", origin.method):
        _add(element, "methodID", f"smi:local/minequake/method/{method}")
    used = [arrival.pick.station for arrival in origin.arrivals if arrival.used]
    _add(element, "quality/usedPhaseCount", len(used))
    _add(element, "quality/usedStationCount", len(set(used)))
    _add(element, "quality/standardError", origin.residual_ms and origin.residual_ms / 1000)
    _add(element, "quality/azimuthalGap", origin.gap_deg)
    if (covariance := covariance_matrix(origin)) is not None:
        east, north, up = grid.true_axes(latitude, longitude)
        turn = np.array([north, east, -up])
        covariance = turn @ covariance @ turn.T
        north_deg, east_deg = np.sqrt(covariance.diagonal()[:2]) / _M_PER_DEGREE
        _add(element, "latitude/uncertainty", north_deg)
        _add(element, "longitude/uncertainty", east_deg / math.cos(math.radians(latitude)))
        _ellipsoid(SubElement(element, "originUncertainty"), covariance)
    return element


def _ellipsoid(element: Element, covariance: Floats) -> None:
    """From a covariance in north, east and down. The angles turn them to major, minor, middle."""
    variances, axes = np.linalg.eigh(covariance)
    minor_m, middle_m, major_m = np.sqrt(CHI_SQUARED_95 * np.maximum(variances, 0))
    major = axes[:, 2] * (-1 if axes[2, 2] < 0 else 1)
    azimuth = math.atan2(major[1], major[0])
    level = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
    rotation = math.atan2(axes[:, 0] @ np.cross(major, level), axes[:, 0] @ level)
    for tag, value in (
        ("semiMajorAxisLength", major_m),
        ("semiMinorAxisLength", minor_m),
        ("semiIntermediateAxisLength", middle_m),
        ("majorAxisPlunge", math.degrees(math.asin(min(major[2], 1)))),
        ("majorAxisAzimuth", math.degrees(azimuth) % 360),
        ("majorAxisRotation", math.degrees(rotation) % 180),
    ):
        _add(element, f"confidenceEllipsoid/{tag}", round(value, 2))
    _add(element, "preferredDescription", "confidence ellipsoid")
    _add(element, "confidenceLevel", 95)


def _pick(element: Element, arrival: Arrival, station: Station | None) -> None:
    pick = arrival.pick
    _add(element, "time/value", format_time(pick.time_ns))
    _add(element, "time/uncertainty", pick.onset_error_s)
    SubElement(element, "waveformID", networkCode="", stationCode=pick.station[:_LONGEST_CODE])
    _add(element, "phaseHint", arrival.phase)
    if station and pick.polarity:
        vertical = station.component("Z")
        if abs(up := vertical.direction[2] if vertical.direction else 0) > 0.5:
            raised = pick.polarity * vertical.polarity * up > 0
            _add(element, "polarity", "positive" if raised else "negative")
    if len(pick.station) > _LONGEST_CODE:
        _add(element, "mine:station", pick.station)
