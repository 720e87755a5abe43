"""Whether the hub can see the mine now, as pages, alarms, Modbus and metrics all judge it."""

from dataclasses import dataclass

from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..catalog.nodes import SILENT_AFTER_S, NodeState
from .watch import DOWN_AFTER_NS, LAST_WATCHED, PROBLEM
from .wording import listed

STOPPED = "the hub has stopped taking in data, or can't store it"
_STOPPED_AFTER_NS = to_ns(7.5)
"""The hub notes the time every 5 s."""


@dataclass(frozen=True)
class Sight:
    problem: str
    """Why the mine is not being monitored. Empty if it is."""
    nodes: list[NodeState]
    lost: list[NodeState]
    """Silent or without data. Not one whose stations come through others, as after renaming."""
    delivering: set[str]
    """Station codes."""


def current_sight(catalog: Catalog, now_ns: int) -> Sight:
    """The caller's process may outlive the one that takes in data."""
    nodes = catalog.nodes.all()
    heard = [node for node in nodes if not node.is_silent(now_ns)]
    delivering = {code for node in heard for code in node.stations}
    lost = [node for node in nodes if not (node.stations and delivering.issuperset(node.stations))]
    still_ns = abs(now_ns - catalog.recall(LAST_WATCHED, 0))
    if still_ns > (DOWN_AFTER_NS if heard else _STOPPED_AFTER_NS):
        problem = STOPPED
    elif not nodes:
        problem = "no node has connected"
    elif not delivering:
        problem = f"no data from {listed([n.name for n in lost])} for over {SILENT_AFTER_S:g} s"
    else:
        problem = catalog.recall(PROBLEM, "")
    return Sight(problem, nodes, lost, delivering)
