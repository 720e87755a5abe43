"""An event's size and type, for the hub, for reprocessing and for review alike."""

from collections.abc import Sequence
from dataclasses import replace

from ..core.events import EventType, Origin, Solution
from ..core.times import to_ns
from .kinds.verdict import classify, is_later_shot, memory_s, onset_ns
from .location.network import Network
from .size.measure import measure
from .size.phases import record_length_s
from .size.records import Waveforms, station_records


def assess(
    network: Network, origin: Origin, waveforms: Waveforms, neighbours: Sequence[Solution] = ()
) -> Solution:
    """An automatic solution for an origin, with the stations as they stood at its time.

    `neighbours` are the other events in `neighbour_span_ns`, retracted ones included. Assess
    events in the order of `onset_ns`, since a blast's later shots are known by the shot before
    them. Those come back retracted. Without waveforms, the type rests on the picks and the log.
    """
    network = network.at(origin.time_ns)
    earlier = [other for other in neighbours if onset_ns(other.origin) < onset_ns(origin)]
    # The shaking of the next event must not add to this one. Later shots count here, or an
    # event's type and theirs would each depend on the other.
    later = [
        other
        for other in neighbours
        if other.origin.time_ns > origin.time_ns
        and (other.event_type != EventType.RETRACTED or is_later_shot(other))
    ]
    if origin.on_fibre:
        waveforms = {}  # Its distance to any geophone is unknown.
    records = station_records(network, origin, waveforms, [other.origin for other in later])
    event_type, reason = classify(network, origin, waveforms, records, earlier)
    solution = Solution(origin, event_type=event_type, type_reason=reason)
    if event_type in (EventType.RETRACTED, EventType.NOISE):
        return solution
    if event_type == EventType.BLAST and any(map(is_later_shot, later)):
        others = [other.origin for other in later if not is_later_shot(other)]
        records = station_records(network, origin, waveforms, others)
    return replace(solution, size=measure(network.site, origin, records))


def neighbour_span_ns(network: Network, origin: Origin) -> tuple[int, int]:
    """The origin times of the events that may bear on this one."""
    after_s = network.longest_s + record_length_s(network)
    return origin.time_ns - to_ns(memory_s(network)), origin.time_ns + to_ns(after_s)
