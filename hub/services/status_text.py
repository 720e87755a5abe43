"""A hub's status for a terminal."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...core.errors import InputError
from ...core.settings import load_settings
from ...core.site import Site, SiteSettings, load_without_blasts
from ..catalog.nodes import NodeState
from ..catalog.schema import CATALOG_FILE
from ..hazard.wording import clock, energy_text, place_text, scientific
from ..settings import HubSettings
from .status import Status


def load_hub(path: Path) -> tuple[HubSettings, Site]:
    """Of a hub that has a catalog. Raises `InputError`."""
    settings = load_settings(path, HubSettings)
    if not (settings.data / CATALOG_FILE).is_file():
        raise InputError(
            f"{path}: there is no catalog in {settings.data} yet. "
            f"Start the hub with `minequake hub run {path}`."
        )
    return settings, load_without_blasts(settings.site)


def printable(lines: Iterable[str]) -> str:
    """A name that a node or a user gave can't then steer the terminal or forge a line."""
    return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)


def status_text(status: Status, site: SiteSettings, hub: str) -> str:
    def at(time_ns: int) -> str:
        return clock(time_ns, site.time_zone)

    problem, nodes = status.sight.problem, status.sight.nodes
    lines = [f"{site.name}{' (SIMULATED)' * site.simulated}, hub {hub}, {at(status.time_ns)}"]
    lines.append(f"NOT MONITORING: {problem}." if problem else "Monitoring.")
    lines += ["", "Zones"]
    for zone in status.zones:
        lines.append(f"  {zone.zone}: {zone.text.upper()}")
        lines += [f"    {text}" for text in (*zone.reasons, zone.response) if text]
    if any(zone.example_rules for zone in status.zones):
        lines.append("  These are example rules, not the site's own.")

    lines += ["", f"Open alarms: {status.open_alarms}"]
    for alarm in status.newest_alarms:
        lines.append(
            f"  {alarm.id}  {at(alarm.time_ns)}  {alarm.title}. {alarm.update_text}".rstrip()
        )
    lines += [f"  {problem}" for problem in status.alarm_problems]
    lines += [f"    {each.target}: {each.problem}" for each in status.backlogs if each.problem]

    lines += ["", "Nodes" if nodes else "No node has connected."]
    for node in nodes:
        if node.is_silent(status.time_ns):
            lines.append(f"  {node.name}: SILENT since {at(node.heard_ns)}")
        else:
            lines.append(f"  {node.name}: {len(node.stations)} stations, backlog {node.backlog:,}")
            lines += [f"    {fault}" for fault in _faults(node)]

    energy = f", {scientific(status.energy_in_hour_j)} J" if status.energy_in_hour_j else ""
    lines += ["", f"Seismic events in the last hour: {status.events_in_hour:,}{energy}"]
    if event := status.latest:
        solution, origin = event.solution, event.solution.origin
        lines.append(
            f"Latest: event {event.id}, {solution.event_type}, {at(origin.time_ns)}, "
            f"{place_text(origin)}, {energy_text(solution.size)}"
        )
    lines.append(f"Free on the disk: {status.free_bytes / 1e9:,.1f} GB")
    return printable(lines)


def _faults(node: NodeState) -> list[str]:
    if not (health := node.health):
        return []
    dead = [channel.stream for channel in health.channels if channel.dead]
    broken = [f"{source.name}: {source.problem}" for source in health.sources if source.problem]
    return [*health.flags, *broken, *[f"Dead: {', '.join(dead)}"] * bool(dead)]
