"""The codes under which the station and dataselect services know a channel."""

import re

from ...core.site import Site
from ...core.streams import StreamId
from ..catalog.catalog import Catalog
from .fdsn_query import Values

NO_NETWORK = "XX"
"""Clients need a network code, and serial digitizers give none."""


def short_codes(site: Site, catalog: Catalog) -> dict[str, str]:
    """By station, the five characters that its event files use."""
    query = "SELECT station, code FROM seed_codes"
    codes = dict(catalog.connection.execute(query))
    if unnamed := [station.code for station in site.stations if station.code not in codes]:
        with catalog.transaction():
            codes |= {
                code: catalog.waveform_files.seed_code(code) for code in sorted(unnamed, key=len)
            }
    return codes


def seed_name(stream: StreamId, short_code: str) -> StreamId:
    network, location, band, component = (
        re.sub(r"[^A-Za-z0-9]", "", part)[:2]
        for part in (stream.network, stream.location, stream.sensor.band, stream.component)
    )
    return StreamId(network or NO_NETWORK, short_code, location, band + component)


def is_wanted(query: Values, name: StreamId, station: str) -> bool:
    """A station answers to its code in the station list too."""
    return bool(
        query["network"].match(name.network)
        and query["station"].match(name.station, station)
        and query["location"].match(name.location)
        and query["channel"].match(name.channel)
    )
