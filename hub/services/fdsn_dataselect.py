"""fdsnws-dataselect: the triggered windows that the hub holds, as miniSEED."""

import io
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import obspy

from ...core.blocks import Trace
from ...core.site import Site
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..catalog.waveform_files import as_seed
from ..catalog.windows import merged
from .fdsn_query import NO_DATA, SPAN, STREAMS, FdsnError, Values, choice
from .seed_names import is_wanted, seed_name, short_codes

_LONGEST_NS = to_ns(86_400)
_REACH_NS = to_ns(30)
"""A stored window or an event's record may start this long before a time that it holds."""
_MOST_BYTES = 50_000_000
_MOST_EVENTS = 500

PARAMETERS = (*SPAN, *STREAMS, choice("format", "miniseed"), NO_DATA)


def answer(site: Site, data: Path, queries: list[Values]) -> bytes:
    by_span: dict[tuple[int, int], list[Values]] = defaultdict(list)
    for query in queries:
        for edge in ("starttime", "endtime"):
            if query[edge] is None:
                raise FdsnError(400, f"{edge} is missing. Give one such as 2025-03-14T15:30:00.")
        if query["endtime"] - query["starttime"] > _LONGEST_NS:
            raise FdsnError(413, "endtime is over a day after starttime. Split the request.")
        by_span[query["starttime"], query["endtime"]].append(query)
    found: dict[str, list[Trace]] = defaultdict(list)
    with Catalog.open(data) as catalog:
        event_ids, codes = _events_within_limits(catalog, list(by_span)), short_codes(site, catalog)
        for span, wanted in by_span.items():
            # Windows are kept for a while only, and an event's own file for good.
            stores = [catalog.windows.between(*span)]
            stores += map(catalog.waveform_files.read, event_ids[span])
            for station, traces in (pair for store in stores for pair in store.items()):
                for trace in traces if station in codes else ():
                    name = seed_name(trace.stream, codes[station])
                    part = replace(trace.between(*span), stream=name)
                    if len(part.samples) and any(is_wanted(q, name, station) for q in wanted):
                        found[str(name)].append(part)
    content = io.BytesIO()
    for traces in merged(found).values():
        for trace in traces:
            obspy.Trace(*as_seed(trace, trace.stream.station)).write(content, "MSEED", reclen=512)
    return content.getvalue()


def _events_within_limits(
    catalog: Catalog, spans: list[tuple[int, int]]
) -> dict[tuple[int, int], list[int]]:
    """The events whose files may reach into each span. Nothing large has been read if it raises."""
    ids, stored_bytes, files = {}, 0, 0
    for start_ns, end_ns in spans:
        reach = (start_ns - _REACH_NS, end_ns + _REACH_NS)
        query = "SELECT id FROM events WHERE time_ns BETWEEN ? AND ? AND picks > 0 LIMIT ?"
        found = [row[0] for row in catalog.connection.execute(query, (*reach, _MOST_EVENTS + 1))]
        paths = map(catalog.waveform_files.path_of, found)
        stored_bytes += sum(path.stat().st_size for path in paths if path.is_file())
        stored_bytes += catalog.connection.execute(
            "SELECT total(length(body)) FROM windows WHERE start_ns BETWEEN ? AND ? AND end_ns > ?",
            (reach[0], end_ns, start_ns),
        ).fetchone()[0]
        ids[start_ns, end_ns], files = found, files + len(found)
        if stored_bytes > _MOST_BYTES or files > _MOST_EVENTS:
            raise FdsnError(
                413,
                f"The hub holds over {_MOST_BYTES // 10**6} MB or {_MOST_EVENTS} events between "
                "starttime and endtime. Ask for a shorter time.",
            )
    return ids
