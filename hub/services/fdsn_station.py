"""fdsnws-station: the station list, with the channels that the nodes report."""

import io
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from obspy import UTCDateTime
from obspy.core import inventory

from ...core.grid import Grid
from ...core.responses import Response
from ...core.site import Site
from ...core.stations import Component, Station
from ...core.streams import StreamId
from ..catalog.catalog import Catalog
from .fdsn_event import text_cell
from .fdsn_query import NO_DATA, SPAN, STREAMS, Values, choice, flag, moment
from .fdsn_region import REGION, Region, grid_of
from .seed_names import NO_NETWORK, is_wanted, seed_name, short_codes

_REFERENCE_HZ = 30.0

PARAMETERS = (
    *SPAN,
    *map(moment, ("startbefore", "startafter", "endbefore", "endafter")),
    *STREAMS,
    *REGION,
    choice("level", "station", "network", "channel", "response"),
    flag("includerestricted"),
    choice("format", "xml", "text"),
    NO_DATA,
)


def answer(site: Site, data: Path, queries: list[Values]) -> bytes:
    grid, level = grid_of(site), queries[0]["level"]
    with Catalog.open(data) as catalog:
        codes = short_codes(site, catalog)
        reported = _reported_channels(catalog, codes)
    regions = [(query, Region(query)) for query in queries]
    networks: dict[str, list[inventory.Station]] = defaultdict(list)
    for row in site.stations.rows:
        degrees, code = grid.to_degrees(row.x, row.y), codes[row.code]
        wanted = [q for q, region in regions if _is_current(row, q) and region.holds(*degrees)]
        listed = (StreamId("", "", "", c.band + c.letter) for c in row.components if c.band)
        channels = reported.get(row.code) or {seed_name(each, code): None for each in listed}
        chosen: dict[str, list[inventory.Channel]] = defaultdict(list)
        for name in sorted(channels) or [StreamId(NO_NETWORK, code, "", "")]:
            if any(is_wanted(query, name, row.code) for query in wanted):
                own = [_channel(row, name, channels[name], grid)] if name in channels else []
                chosen[name.network] += own
        for network, own in chosen.items():
            about = f"x {row.x:.2f}, y {row.y:.2f}, z {row.z:.2f} in the mine grid"
            networks[network].append(
                inventory.Station(
                    *(code, *degrees, row.z - grid.sea_level_z, own),
                    site=inventory.Site(text_cell(row.code), description=about),
                    **_dates(row),
                )
            )
    channels_found = any(station.channels for each in networks.values() for station in each)
    as_text = queries[0]["format"] == "text"
    if not networks or (as_text and level in ("channel", "response") and not channels_found):
        return b""
    mine = text_cell(site.settings.name)
    whole = inventory.Inventory(
        [inventory.Network(code, each, description=mine) for code, each in networks.items()],
        source=mine,
        module="minequake",
        module_uri=None,
    )
    if as_text:
        text = io.StringIO()
        whole.write(text, "STATIONTXT", level=level.replace("response", "channel"))
        return f"{text.getvalue()}\n".encode()
    content = io.BytesIO()
    whole.write(content, "STATIONXML", level=level)
    return content.getvalue()


def _reported_channels(
    catalog: Catalog, codes: dict[str, str]
) -> dict[str, dict[StreamId, float | None]]:
    """By station, each channel's rate."""
    found: dict[str, dict[StreamId, float | None]] = defaultdict(dict)
    for node in sorted(catalog.nodes.all(), key=lambda node: node.heard_ns):
        for channel in node.health.channels if node.health else ():
            parts = channel.stream.split(".")
            if channel.station in codes and len(parts) >= 4:
                stream = StreamId(parts[0], "", *parts[-2:])
                found[channel.station][seed_name(stream, codes[channel.station])] = channel.rate_hz
    return found


def _is_current(row: Station, query: Values) -> bool:
    start_ns, end_ns = row.order
    tests = {
        "starttime": end_ns.__ge__,
        "endtime": start_ns.__le__,
        "startbefore": start_ns.__lt__,
        "startafter": start_ns.__gt__,
        "endbefore": end_ns.__lt__,
        "endafter": end_ns.__gt__,
    }
    return all(test(query[name]) for name, test in tests.items() if query[name] is not None)


def _dates(row: Station) -> dict[str, UTCDateTime | None]:
    """Clients need a start, so a row with none gets 1970."""
    end = None if row.end_ns is None else UTCDateTime(ns=row.end_ns)
    return {"start_date": UTCDateTime(ns=row.start_ns or 0), "end_date": end}


def _channel(row: Station, name: StreamId, rate_hz: float | None, grid: Grid) -> inventory.Channel:
    component, degrees = row.component(name.channel), grid.to_degrees(row.x, row.y)
    azimuth_deg = dip_deg = None
    if component.direction:
        # StationXML has no polarity: a reversed sensor points the other way.
        east, north, up = grid.true_axes(*degrees) @ component.direction * component.polarity
        azimuth_deg = round(math.degrees(math.atan2(east, north)), 2) % 360 * (abs(up) < 0.9999)
        dip_deg = round(-math.degrees(math.asin(np.clip(up, -1, 1))), 2) + 0.0
    return inventory.Channel(
        *(name.channel, name.location, *degrees, row.z - grid.sea_level_z),
        depth=0,
        azimuth=azimuth_deg,
        dip=dip_deg,
        sample_rate=rate_hz,
        sensor=inventory.Equipment(type=component.sensor, description=component.sensor),
        response=_response(component, rate_hz),
        **_dates(row),
    )


def _response(component: Component, rate_hz: float | None) -> inventory.Response | None:
    if not component.sensitivity:
        return None
    shape = component.response or Response()
    at_hz = min(_REFERENCE_HZ, rate_hz / 4) if rate_hz else _REFERENCE_HZ
    size = float(abs(shape.at(np.array([at_hz]))[0]))
    shape, gain = replace(shape, factor=shape.factor / size), component.sensitivity * size
    units = "M/S**2" if component.sensor == "accelerometer" else "M/S"
    stage = inventory.PolesZerosResponseStage(
        *(1, gain, at_hz, units, "COUNTS", "LAPLACE (RADIANS/SECOND)", at_hz),
        *(list(shape.zeros), list(shape.poles), shape.factor),
    )
    return inventory.Response(
        instrument_sensitivity=inventory.InstrumentSensitivity(gain, at_hz, units, "COUNTS"),
        response_stages=[stage],
    )
