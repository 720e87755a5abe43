"""Whether the mine is being watched, and what each zone's state is."""

from collections.abc import Sequence
from typing import Any

from ...core.times import format_time, to_ns
from ..catalog.catalog import Catalog
from ..catalog.nodes import SILENT_AFTER_S, NodeState
from ..hazard import board
from ..hazard.watch import LAST_WATCHED, PROBLEM
from ..hazard.wording import sentence
from .hub_view import HubView

_STOPPED_AFTER_NS = to_ns(7.5)
"""The hub notes the time every 5 s."""
_LONGEST_LIST = 6


def optional_time(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns)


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


def delivering(nodes: Sequence[NodeState], now_ns: int) -> set[str]:
    return {code for node in nodes if not node.is_silent(now_ns) for code in node.stations}


def monitoring(catalog: Catalog, nodes: Sequence[NodeState], now_ns: int) -> dict[str, str]:
    """`state` is watching, impaired or blind. This process may outlive the one that locates."""
    watched_ns = catalog.recall(LAST_WATCHED, 0)
    heard = [node for node in nodes if not node.is_silent(now_ns)]
    lost = [node.name for node in nodes if node not in heard or not node.stations]
    names = ", ".join(lost[:_LONGEST_LIST]) + " and others" * (len(lost) > _LONGEST_LIST)
    if not heard and abs(now_ns - watched_ns) > _STOPPED_AFTER_NS:
        state, text = "blind", "The hub has stopped taking in data. Nothing is being monitored."
    elif not nodes:
        state, text = "blind", "No node has connected to this hub. Nothing is being monitored."
    elif len(lost) == len(nodes):
        state = "blind"
        text = f"No data from {names} for over {SILENT_AFTER_S:g} s. Nothing is being monitored."
    elif problem := catalog.recall(PROBLEM, ""):
        state, text = "blind", sentence(f"monitoring is out: {problem}")
    elif lost:
        state, text = "impaired", f"No data from {names}. Events may be missed."
    else:
        state, text = "watching", ""
    return {"state": state, "text": text}


def zone_states(hub: HubView, catalog: Catalog, watch: dict[str, str], now_ns: int) -> list[Any]:
    """A blind hub's zones are unknown at once, before the hazard process has noticed."""
    hazard, rows = hub.site.settings.hazard, []
    for zone, state in zip(
        hazard.all_zones, board.current_states(catalog, hazard, now_ns), strict=True
    ):
        reasons = state.reasons
        if watch["state"] == "blind" and state.state != "unknown":
            state = board.lapsed(hazard, zone, state, now_ns)
            reasons = (watch["text"], *state.reasons[1:])
        rows.append(
            {
                "zone": state.zone,
                "state": state.state,
                "at_least": state.at_least or None,
                "since": optional_time(state.since_ns),
                "reasons": reasons,
                "response": state.response,
                "response_if_unknown": hazard.response(zone, "unknown"),
                "example_rules": state.example_rules,
            }
        )
    return rows
