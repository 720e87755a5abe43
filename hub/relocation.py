"""An event worked out again from its own picks, as under a new model or after a review."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.events import AUTOMATIC, Arrival, Event, EventType, Origin, Solution
from ..core.sizes import Size
from .assess import assess, neighbour_span_ns
from .association.associator import TIMING_NOTES
from .catalog.catalog import Catalog
from .location.locator import REJECTED, Unlocated, locate
from .location.network import Network
from .location.quality import ENTANGLED, as_entangled
from .size.measure import measure
from .size.phases import travel_times_s
from .size.records import station_records

RELOCATED = " (relocated)"
"""Follows a person's name where their picks and type were kept under a new model."""
LEFT_OUT = "left out by the reviewer"
_OLD_SIZE = "its waveforms are gone, so the size is that of an earlier position"
_UNSIZED = (EventType.NOISE, EventType.RETRACTED)
_BY_WAVEFORMS = {EventType.BLAST, *_UNSIZED}


def is_offered(arrival: Arrival) -> bool:
    """Whether it may be used. An S pick may, even where only P locates."""
    return arrival.used or arrival.note not in (REJECTED, LEFT_OUT)


def relocated(network: Network, catalog: Catalog, event: Event) -> Solution | Unlocated:
    """A person's picks and type are kept, and so is their claim on the event."""
    old = event.solution
    network = network.at(old.origin.time_ns)
    if old.author == AUTOMATIC:
        origin = _locate_again(network, old.origin, old.origin.arrivals, [], rejecting=True)
    else:
        origin = locate_as_chosen(network, old.origin)
    if isinstance(origin, Unlocated):
        return origin
    if ENTANGLED in old.origin.notes:
        origin = as_entangled(origin)
    if old.author == AUTOMATIC:
        return solution_at(network, catalog, event, origin)
    author = old.author.removesuffix(RELOCATED) + RELOCATED
    return replace(old, origin=origin, size=size_at(network, catalog, event, origin), author=author)


def locate_as_chosen(network: Network, old: Origin) -> Origin | Unlocated:
    """From the arrivals as a person left them: none is rejected, and none is taken back in."""
    given: list[Arrival] = []
    unused: list[Arrival] = []
    for arrival in old.arrivals:
        (given if arrival.phase and is_offered(arrival) else unused).append(arrival)
    return _locate_again(network, old, given, unused, rejecting=False)


def solution_at(network: Network, catalog: Catalog, event: Event, origin: Origin) -> Solution:
    """An event's size and type at a new origin, from its stored waveforms."""
    around = catalog.events.between(*neighbour_span_ns(network, origin))
    neighbours = [other.solution for other in around if other.id != event.id]
    old, waveforms = event.solution, catalog.waveform_files.read(event.id)
    new = assess(network, origin, waveforms, neighbours)
    if waveforms:
        return new
    # What the waveforms once showed still holds.
    if {old.event_type, new.event_type} & _BY_WAVEFORMS:
        new = replace(new, event_type=old.event_type, type_reason=old.type_reason)
    if old.size.energy_j:
        notes = (old.size.note.removesuffix(_OLD_SIZE).removesuffix("; "), _OLD_SIZE)
        new = replace(new, size=replace(old.size, note="; ".join(filter(None, notes))))
    return new


def size_at(network: Network, catalog: Catalog, event: Event, origin: Origin) -> Size:
    """Also of what would be taken for noise or a later shot, since a person may know better."""
    new = solution_at(network, catalog, event, origin)
    if new.event_type not in _UNSIZED or new.size.energy_j or origin.on_fibre:
        return new.size
    after = catalog.events.between(origin.time_ns + 1, neighbour_span_ns(network, origin)[1])
    later = [
        other.solution.origin
        for other in after
        if other.id != event.id and other.solution.event_type != EventType.RETRACTED
    ]
    waveforms = catalog.waveform_files.read(event.id)
    return measure(network.site, origin, station_records(network, origin, waveforms, later))


def _locate_again(
    network: Network,
    old: Origin,
    given: Sequence[Arrival],
    unused: Sequence[Arrival],
    rejecting: bool,
) -> Origin | Unlocated:
    """A pick that can't be used stays with the event, for when the station list is mended."""
    usable, aside = [], list(unused)
    for arrival in sorted(given, key=lambda arrival: arrival.pick.time_ns):
        if reason := network.why_unusable(arrival.pick):
            aside.append(replace(arrival, used=False, note=reason) if arrival.phase else arrival)
        else:
            usable.append((arrival.pick, arrival.phase))
    if not any(phase for _, phase in usable):
        return Unlocated(old.time_ns, "none of its picks is at a station of the list")
    start = np.clip((old.x, old.y, old.z), network.volume.low, network.volume.high)
    (origin,) = locate(network, [usable], start[None], rejecting)
    if isinstance(origin, Unlocated):
        return origin
    aside = [replace(a, residual_s=_residual_s(network, origin, a)) for a in aside]
    arrivals = sorted((*origin.arrivals, *aside), key=lambda arrival: arrival.pick.time_ns)
    timing = (note for note in old.notes if note.startswith(TIMING_NOTES))
    return replace(origin, arrivals=tuple(arrivals), notes=(*origin.notes, *timing))


def _residual_s(network: Network, origin: Origin, arrival: Arrival) -> float | None:
    pick = arrival.pick
    if not arrival.phase or origin.on_fibre or pick.station not in network.stations:
        return None
    travel_s = travel_times_s(network, origin, [network.stations[pick.station]])
    return (pick.time_ns - origin.time_ns) * 1e-9 - float(travel_s[int(arrival.phase == "S"), 0])
