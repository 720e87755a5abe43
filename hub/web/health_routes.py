"""The health of each node, channel and station."""

import shutil
import time
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Response

from ...core.events import EventType
from ...core.messages import ChannelHealth
from ...core.times import format_time, to_ns
from ..catalog.catalog import FAULTS, Catalog
from ..catalog.event_index import EventFilter
from ..catalog.nodes import NodeState
from ..hazard.history import DAY_NS
from ..hazard.sight import current_sight
from ..table_watch import file_problems
from ..tracker import unlocated_in
from .hub_view import Hub, HubView
from .residuals import station_fits
from .responses import json_response
from .status import node_status

router = APIRouter()

_EVENTS_FITTED = 200
_SAME_RUN_NS = to_ns(2)
_GAPS = (
    "SELECT stream, count(*), sum(end_ns - start_ns) / 1e9 FROM gaps WHERE start_ns >= ?"
    " GROUP BY stream"
)


@router.get("/api/health")
def health(hub: Hub) -> Response:
    """Each node with its channels, and how well each station's picks fit."""
    with hub.catalog() as catalog:
        sight = current_sight(catalog, now_ns := time.time_ns())
        gaps = {row[0]: row[1:] for row in catalog.connection.execute(_GAPS, (now_ns - DAY_NS,))}
        stations = _stations(hub, catalog, sight.delivering, now_ns)
        faults = {"faults": catalog.recall(FAULTS, 0), "refusals": catalog.receipts.refusals()}
        faults["file_problems"] = file_problems(catalog)
        faults["unlocated"] = [
            {"time": format_time(group.time_ns), "reason": group.reason}
            for group in unlocated_in(catalog)
            if group.time_ns > now_ns - DAY_NS
        ]
    disk = shutil.disk_usage(hub.settings.data)
    return json_response(
        {
            "hub": {"disk_free_bytes": disk.free, "disk_bytes": disk.total, **faults},
            "nodes": [_node(node, gaps, now_ns) for node in sight.nodes],
            "stations": stations,
        }
    )


@router.get("/view/machinery", include_in_schema=False)
def machinery(hub: Hub) -> Response:
    """For each fibre that has reported: when machinery ran along each stretch in the last day."""
    now_ns, names = time.time_ns(), {fibre.name for fibre in hub.site.settings.fibres}
    with hub.catalog() as catalog:
        reports = [each for each in catalog.fibres.latest_reports() if each.fibre in names]
        runs = catalog.fibres.running_between(now_ns - DAY_NS, now_ns)
    joined: dict[tuple[str, float], list[list[int]]] = {}
    for run in runs:
        spans = joined.setdefault((run.fibre, run.start_m), [])
        if spans and run.start_ns - spans[-1][1] <= _SAME_RUN_NS:
            spans[-1][1] = max(spans[-1][1], run.end_ns)
        else:
            spans.append([run.start_ns, run.end_ns])
    return json_response(
        [
            {
                "fibre": report.fibre,
                "reported": format_time(report.end_ns),
                "stretches": [
                    {
                        "start_m": each.start_m,
                        "end_m": each.end_m,
                        "has_data": any(power is not None for power in each.power_db),
                        "running": [
                            [format_time(time_ns) for time_ns in span]
                            for span in joined.get((report.fibre, each.start_m), ())
                        ],
                    }
                    for each in report.stretches
                ],
            }
            for report in reports
        ]
    )


def _stations(hub: HubView, catalog: Catalog, heard: set[str], now_ns: int) -> list[Any]:
    index = hub.indexed(catalog)
    sound = EventFilter(types=(EventType.SEISMIC, EventType.BLAST), grades=("good", "fair", "poor"))
    ids = index.newest(index.matching(sound), _EVENTS_FITTED)
    events = catalog.events.at_versions(index.versions(ids))
    fits = station_fits(hub.network, (event.solution.origin for event in events))
    return [
        {
            "station": code,
            "delivering": code in heard,
            "residuals": asdict(fits[code]) if code in fits else None,
        }
        for code in hub.in_service(now_ns)
    ]


def _node(node: NodeState, gaps: dict[str, Any], now_ns: int) -> dict[str, Any]:
    report = node.health
    return {
        **node_status(node, now_ns),
        "reported": format_time(report.time_ns) if report else None,
        "sources": [asdict(source) for source in report.sources] if report else [],
        "channels": [_channel(channel, gaps) for channel in report.channels] if report else [],
    }


def _channel(channel: ChannelHealth, gaps: dict[str, Any]) -> dict[str, Any]:
    row = asdict(channel)
    count, lost_s = gaps.get(channel.stream, (0, 0.0))
    last_sample = format_time(row.pop("last_sample_ns"))
    return {**row, "last_sample": last_sample, "gaps_24h": count, "gaps_24h_s": lost_s}
