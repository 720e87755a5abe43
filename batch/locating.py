"""A table of picks through the hub's association and location."""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from ..core.errors import InputError
from ..core.events import Event, EventType, Origin, Solution
from ..core.picks import Pick
from ..core.site import Site
from ..core.sizes import Size
from ..core.streams import SensorId
from ..core.times import format_time, to_ns
from ..hub.association.associator import Associator
from ..hub.kinds.verdict import classify, memory_s
from ..hub.location.locator import Unlocated
from ..hub.location.network import Network

_log = logging.getLogger(__name__)

_MOST_NAMED = 10
_SPARE_NAMED = 3


def locate_picks(picks: Sequence[Pick], site: Site) -> list[Event]:
    """The events in unsorted picks, numbered in time order. What is left out is logged."""
    network = Network(site)
    listed = at_listed_stations(picks, network.site)
    result = Associator(network).associate(listed)
    for reason, count in result.left_out.items():
        _log.warning("%d picks are left out: %s.", count, reason)
    report_unlocated(result.unlocated)
    if result.spikes:
        _log.warning("%d groups of simultaneous picks are electrical noise.", len(result.spikes))
    if result.origins:
        _report_spare(listed, result.origins)
    elif not result.unlocated:
        _log.warning("No event: %s", _why_none(network, listed))
    solutions = _typed(network, result.origins)
    standing = (s for s in solutions if s.event_type != EventType.RETRACTED)
    return [Event(number, 1, solution) for number, solution in enumerate(standing, start=1)]


def report_unlocated(groups: Sequence[Unlocated]) -> None:
    for group in sorted(groups, key=lambda group: group.time_ns)[:_MOST_NAMED]:
        _log.warning(
            "No position for the event at %s: %s.", format_time(group.time_ns), group.reason
        )
    if len(groups) > _MOST_NAMED:
        _log.warning("%d more events have no position.", len(groups) - _MOST_NAMED)


def _report_spare(picks: Sequence[Pick], origins: Sequence[Origin]) -> None:
    taken = {(a.pick.station, a.pick.time_ns) for origin in origins for a in origin.arrivals}
    if spare := [pick for pick in picks if (pick.station, pick.time_ns) not in taken]:
        named = ", ".join(f"{p.station} at {format_time(p.time_ns)}" for p in spare[:_SPARE_NAMED])
        more = " and more" * (len(spare) > _SPARE_NAMED)
        _log.info("%d of %d picks fit no event: %s%s.", len(spare), len(picks), named, more)


def _why_none(network: Network, picks: Sequence[Pick]) -> str:
    stations, needed = len({pick.station for pick in picks}), network.min_stations
    if stations < needed:
        return f"one needs picks at {needed} stations, and these are from only {stations}."
    return (
        f"one needs picks that agree at {needed} stations, and those from these {stations} do "
        f"not. Check the stations' positions, and that vp ({network.vp_m_s:g}) is in m/s."
    )


def _typed(network: Network, origins: Sequence[Origin]) -> list[Solution]:
    """By the blast log and the mine's extent. Only shots bear on the events after them."""
    size = Size(note="picks alone give no size")
    shots: deque[Solution] = deque()
    solutions = []
    for origin in origins:
        while shots and origin.time_ns - shots[0].origin.time_ns > to_ns(memory_s(network)):
            shots.popleft()
        event_type, reason = classify(network.at(origin.time_ns), origin, {}, [], list(shots))
        solutions.append(Solution(origin, size, event_type, reason))
        if event_type in (EventType.BLAST, EventType.RETRACTED):
            shots.append(solutions[-1])
    return solutions


def at_listed_stations(picks: Sequence[Pick], site: Site) -> list[Pick]:
    codes = {name: _listed_code(name, site) for name in {pick.station for pick in picks}}
    if unlisted := ", ".join(sorted(name for name, code in codes.items() if not code)):
        if not any(codes.values()):
            raise InputError(
                f"None of the picks' stations ({unlisted:.200}) is in {site.settings.stations}. "
                "Add them."
            )
        _log.warning("Skipped, because they are not in %s: %s.", site.settings.stations, unlisted)
    return [
        pick if code == pick.station else replace(pick, station=code)
        for pick in picks
        if (code := codes[pick.station])
    ]


def _listed_code(name: str, site: Site) -> str | None:
    """A name may also be STA.LOC, NET.STA, or those with more of a SEED name."""
    station, parts = site.stations.named(name), name.split(".")
    if station is None and 1 < len(parts) <= 4:
        station = site.stations.of_sensor(SensorId(*[*parts, "", ""][:4]))
    if station is None and len(parts) == 2:
        station = site.stations.named(parts[0])
    return station.code if station else None
