"""An event worked out again from its own picks, as under a new model or after a review."""

from dataclasses import replace

import numpy as np

from ..core.events import AUTOMATIC, Arrival, Event, EventType, Origin, Solution
from .assess import assess, neighbour_span_ns
from .catalog.catalog import Catalog
from .location.locator import REJECTED, Members, Unlocated, locate
from .location.network import Network
from .location.quality import ENTANGLED, as_entangled
from .size.phases import travel_times_s

RELOCATED = " (relocated)"
"""Follows a person's name where their picks and type were kept under a new model."""
LEFT_OUT = "left out by the reviewer"
_OLD_SIZE = "its waveforms are gone, so the size is that of an earlier position"


def is_offered(arrival: Arrival) -> bool:
    """Whether it may be used. An S pick may, even where only P locates."""
    return arrival.used or arrival.note not in (REJECTED, LEFT_OUT)


def relocated(network: Network, catalog: Catalog, event: Event) -> Solution | Unlocated:
    """A person's picks and type are kept, and so is their claim on the event."""
    old = event.solution
    network = network.at(old.origin.time_ns)
    if old.author == AUTOMATIC:
        members = [(arrival.pick, arrival.phase) for arrival in old.origin.arrivals]
        origin = _locate_again(network, old.origin, members, rejecting=True)
    else:
        origin = locate_as_chosen(network, old.origin)
    if isinstance(origin, Unlocated):
        return origin
    if ENTANGLED in old.origin.notes:
        origin = as_entangled(origin)
    new = solution_at(network, catalog, event, origin)
    if old.author == AUTOMATIC:
        return new
    author = old.author.removesuffix(RELOCATED) + RELOCATED
    return replace(new, author=author, event_type=old.event_type, type_reason=old.type_reason)


def locate_as_chosen(network: Network, old: Origin) -> Origin | Unlocated:
    """From the arrivals as a person left them: none is rejected, and none is taken back in."""
    given, unused = [], []
    for arrival in old.arrivals:
        if not arrival.phase or not is_offered(arrival):
            unused.append(arrival)
        elif reason := network.why_unusable(arrival.pick):
            unused.append(replace(arrival, used=False, note=reason))
        else:
            given.append((arrival.pick, arrival.phase))
    origin = _locate_again(network, old, given, rejecting=False)
    if isinstance(origin, Unlocated):
        return origin
    unused = [replace(a, residual_s=_residual_s(network, origin, a)) for a in unused]
    arrivals = sorted((*origin.arrivals, *unused), key=lambda arrival: arrival.pick.time_ns)
    return replace(origin, arrivals=tuple(arrivals))


def solution_at(network: Network, catalog: Catalog, event: Event, origin: Origin) -> Solution:
    """An event's size and type at a new origin, from its stored waveforms."""
    around = catalog.events.between(*neighbour_span_ns(network, origin))
    neighbours = [other.solution for other in around if other.id != event.id]
    old, waveforms = event.solution, catalog.waveform_files.read(event.id)
    new = assess(network, origin, waveforms, neighbours)
    if waveforms:
        return new
    # What the waveforms once showed still holds.
    if old.event_type in (EventType.BLAST, EventType.NOISE, EventType.RETRACTED):
        new = replace(new, event_type=old.event_type, type_reason=old.type_reason)
    if old.size.energy_j:
        notes = (old.size.note.removesuffix(_OLD_SIZE).removesuffix("; "), _OLD_SIZE)
        new = replace(new, size=replace(old.size, note="; ".join(filter(None, notes))))
    return new


def _locate_again(
    network: Network, origin: Origin, members: Members, rejecting: bool
) -> Origin | Unlocated:
    usable = [member for member in members if not network.why_unusable(member[0])]
    usable.sort(key=lambda member: member[0].time_ns)
    if not any(phase for _, phase in usable):
        return Unlocated(origin.time_ns, "none of its picks is at a station of the list")
    start = np.clip((origin.x, origin.y, origin.z), network.volume.low, network.volume.high)
    return locate(network, [usable], start[None], rejecting)[0]


def _residual_s(network: Network, origin: Origin, arrival: Arrival) -> float | None:
    pick = arrival.pick
    if not arrival.phase or origin.on_fibre or pick.station not in network.stations:
        return None
    travel_s = travel_times_s(network, origin, [network.stations[pick.station]])
    return (pick.time_ns - origin.time_ns) * 1e-9 - float(travel_s[int(arrival.phase == "S"), 0])
