"""An event as a person's picks and type make it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.errors import InputError
from ..core.events import Arrival, Event, Origin, Solution
from ..core.picks import Phase, Pick
from ..core.times import to_ns
from .assess import neighbour_span_ns
from .catalog.catalog import Catalog
from .location.locator import Unlocated
from .location.network import Network
from .relocation import LEFT_OUT, is_offered, locate_as_chosen, size_at
from .size.phases import record_length_s

_SAME_NS = 1000
"""Times travel as text, to the microsecond."""
_WITHDRAW = "DELETE FROM picks WHERE time_ns = ? AND station = ? AND phase = ?"


@dataclass(frozen=True, slots=True)
class Mark:
    """A pick as a reviewer leaves it."""

    station: str
    phase: Phase
    time_ns: int
    use: bool = True


def reworked(
    network: Network, catalog: Catalog, event: Event, marks: Sequence[Mark] | None
) -> Solution:
    """The location and size that the marks give. None keeps the picks. Raises `InputError`."""
    old = event.solution
    network = network.at(old.origin.time_ns)
    origin = old.origin if marks is None else _origin_from(network, old.origin, marks)
    if origin is old.origin and (old.size.energy_j or not origin.arrivals):
        return old
    return replace(old, origin=origin, size=size_at(network, catalog, event, origin))


def save_review(network: Network, catalog: Catalog, event: Event, new: Solution) -> Event | None:
    """None if the event has changed since it was read."""
    with catalog.transaction():
        saved = catalog.events.revise(event, new)
        if saved:
            catalog.connection.executemany(_WITHDRAW, _replaced(event.solution.origin, new.origin))
        if saved and new.event_type != event.solution.event_type:
            # The types of the events just after it rest on its own.
            first_ns, _ = neighbour_span_ns(network, new.origin)
            catalog.events.mark_unsized(new.origin.time_ns + 1, 2 * new.origin.time_ns - first_ns)
    return saved


def _replaced(old: Origin, new: Origin) -> list[tuple[int, str, Phase]]:
    """Left among the free picks, they would make the event again. Its old version keeps them."""
    kept = {arrival.pick for arrival in new.arrivals}
    picked = {(arrival.pick.station, arrival.phase) for arrival in new.arrivals}
    return [
        (a.pick.time_ns, a.pick.station, a.pick.phase)
        for a in old.arrivals
        if a.pick not in kept and (a.pick.station, a.phase) in picked
    ]


def _origin_from(network: Network, old: Origin, marks: Sequence[Mark]) -> Origin:
    """`old` itself if the marks are its own picks."""
    before = [arrival for arrival in old.arrivals if arrival.phase]
    if len(marks) == len(before) and all(
        any(_is_at(mark, a) and mark.use == is_offered(a) for a in before) for mark in marks
    ):
        return old
    _check(network, old, marks)
    chosen = [
        Arrival(_pick_of(mark, old), mark.phase, None, mark.use, "" if mark.use else LEFT_OUT)
        for mark in marks
    ]
    stations = len({a.pick.station for a in chosen if a.used and not network.why_unusable(a.pick)})
    if stations < network.min_stations:
        raise InputError(
            f"{stations} stations have picks that can locate it, and {network.min_stations} are "
            "needed. Add picks, or put them back and set its type."
        )
    coda = [arrival for arrival in old.arrivals if not arrival.phase]
    origin = locate_as_chosen(network, replace(old, arrivals=(*chosen, *coda)))
    if isinstance(origin, Unlocated):
        raise InputError(f"It can't be located: {origin.reason}. Add picks at other stations.")
    return origin


def _check(network: Network, old: Origin, marks: Sequence[Mark]) -> None:
    if not network.stations:
        raise InputError("No station is listed for its time. Check the dates in the station list.")
    reach_s = 2 * (network.longest_s + record_length_s(network))
    times: dict[tuple[str, Phase], int] = {}
    for mark in marks:
        if any(_is_at(mark, arrival) for arrival in old.arrivals) and not mark.use:
            continue
        if mark.station not in network.stations:
            raise InputError(f"{mark.station!r} was not in the station list then. Remove its pick.")
        if abs(mark.time_ns - old.time_ns) > to_ns(reach_s):
            raise InputError(f"The pick at {mark.station} is over {reach_s:.1f} s from the event.")
        if (mark.station, mark.phase) in times:
            raise InputError(f"{mark.station} has two {mark.phase} picks. Remove one.")
        times[mark.station, mark.phase] = mark.time_ns
    for (station, phase), time_ns in times.items():
        if phase == "P" and times.get((station, "S"), time_ns + 1) <= time_ns:
            raise InputError(f"At {station}, S is not later than P. Move or remove one.")


def _is_at(mark: Mark, arrival: Arrival) -> bool:
    pick = arrival.pick
    same = (pick.station, arrival.phase) == (mark.station, mark.phase)
    return same and abs(pick.time_ns - mark.time_ns) <= _SAME_NS


def _pick_of(mark: Mark, old: Origin) -> Pick:
    """A pick that a person placed has no probability, and shares its station's clock."""
    own = [arrival for arrival in old.arrivals if arrival.pick.station == mark.station]
    if kept := next((arrival.pick for arrival in own if _is_at(mark, arrival)), None):
        return kept
    placed = Pick(mark.station, mark.phase, mark.time_ns)
    if not own:
        return placed
    timed = own[0].pick
    return replace(
        placed,
        time_quality=timed.time_quality,
        clock_error_s=timed.clock_error_s,
        clock=timed.clock,
    )
