"""Whether the mine is being watched, and what each zone's state is."""

from typing import Any

from ...core.hazard_settings import UNKNOWN
from ...core.times import format_time
from ..catalog.catalog import Catalog
from ..catalog.event_index import revision
from ..catalog.nodes import NodeState
from ..hazard import board
from ..hazard.sight import Sight, current_sight
from ..hazard.wording import listed, monitoring_is_out
from .hub_view import HubView
from .responses import optional_time


def hub_status(hub: HubView, catalog: Catalog, now_ns: int) -> dict[str, Any]:
    sight, codes = current_sight(catalog, now_ns), hub.in_service(now_ns)
    return {
        "site": hub.site.settings.name,
        "hub": hub.name,
        "time": format_time(now_ns),
        "monitoring": _monitoring(sight),
        "zones": _zones(hub, catalog, sight, now_ns),
        "nodes": [node_status(node, now_ns) for node in sight.nodes],
        "stations": len(codes),
        "stations_down": [code for code in codes if code not in sight.delivering],
        "set_aside": catalog.receipts.set_aside_count(),
        "revision": revision(catalog.connection),
    }


def node_status(node: NodeState, now_ns: int) -> dict[str, Any]:
    health = node.health
    problems: list[str] = []
    if health:
        problems += health.flags
        problems += [f"{s.name}: {s.problem}" for s in health.sources if s.problem]
        problems += [f"{channel.stream} is dead" for channel in health.channels if channel.dead]
    return {
        "name": node.name,
        "silent": node.is_silent(now_ns),
        "last_heard": format_time(node.heard_ns),
        "complete_until": optional_time(node.complete_until_ns),
        "backlog": node.backlog,
        "stations": node.stations,
        "problems": problems,
    }


def _monitoring(sight: Sight) -> dict[str, str]:
    if sight.problem:
        return {"state": "blind", "text": monitoring_is_out(sight.problem)}
    if names := listed([node.name for node in sight.lost]):
        return {"state": "impaired", "text": f"No data from {names}. Events may be missed."}
    return {"state": "watching", "text": ""}


def _zones(hub: HubView, catalog: Catalog, sight: Sight, now_ns: int) -> list[dict[str, Any]]:
    hazard = hub.site.settings.hazard
    states = board.current_states(catalog, hazard, now_ns, sight.problem)
    return [
        {
            "zone": state.zone,
            "state": state.state,
            "at_least": state.at_least or None,
            "since": optional_time(state.since_ns),
            "reasons": state.reasons,
            "response": state.response,
            "response_if_unknown": hazard.response(zone, UNKNOWN),
            "example_rules": state.example_rules,
        }
        for zone, state in zip(hazard.all_zones, states, strict=True)
    ]
