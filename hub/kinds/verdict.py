"""An event's type, with the reason. In doubt it is seismic, since only those count for hazard."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.events import AUTOMATIC, EventType, Origin, Solution
from ...core.times import format_time, to_ns
from ..location.network import Network
from ..size.records import StationRecord, Waveforms
from .logged import is_near, logged_blast
from .motions import first_motions, rise, s_over_p
from .noise import why_noise
from .outside import metres_outside, plane_wave_bearing_deg
from .repeats import repeat_lags_s
from .signs import Signs

_NO_RISE = 2.0
_IN_STEP, _SHARE_IN_STEP = 4.0, 0.8
"""Within so many pick errors of one lag, at such a share of the picks."""
_LONGEST_PAUSE_S = 2.5
"""Between two located shots of one blast."""
_LONGEST_BLAST_S = 20.0
_LATER_SHOT = "a later shot of the blast at "


def is_later_shot(solution: Solution) -> bool:
    """Such an event is retracted, so that the blast counts once. Its picks stay its own."""
    return solution.author == AUTOMATIC and solution.type_reason.startswith(_LATER_SHOT)


def onset_ns(origin: Origin) -> int:
    """When the network first felt it. Unlike an origin time, a poor location can't move that."""
    return min((a.pick.time_ns for a in origin.arrivals if a.used), default=origin.time_ns)


def memory_s(network: Network) -> float:
    """How far back an event may bear on the type of a later one."""
    logged_s = 2 * network.site.settings.blasting.time_error_s if network.blasts else 0
    return max(_LONGEST_BLAST_S, logged_s)


def classify(
    network: Network,
    origin: Origin,
    waveforms: Waveforms,
    records: Sequence[StationRecord],
    earlier: Sequence[Solution],
) -> tuple[EventType, str]:
    if reason := why_noise(network, origin, waveforms, records):
        return EventType.NOISE, reason
    site = network.site
    signs = Signs(
        *first_motions(network.stations, origin, records),
        s_over_p(origin, records),
        tuple(repeat_lags_s(records)),
        logged_blast(network, origin, earlier),
        site.settings.blasting.in_hours(origin.time_ns, site.settings.time_zone),
    )
    blasts = _blasts_under_way(origin, earlier)
    for blast in blasts:
        if _continues(network, origin, blast, signs, records):
            return EventType.RETRACTED, _LATER_SHOT + format_time(blast.time_ns)
    if signs.is_blast:
        return EventType.BLAST, signs.for_blast()

    outside_m, sure = metres_outside(network, origin)
    if sure:
        return EventType.OUTSIDE, f"it lies {outside_m:,.0f} m beyond the mine's extent"
    if (bearing_deg := plane_wave_bearing_deg(network, origin)) is not None:
        return EventType.OUTSIDE, (
            f"a flat wavefront crossed the network from bearing {bearing_deg:.0f}, "
            "so the source is far off and not at this position"
        )
    doubts = (
        signs.in_doubt and f"may be a blast: {signs.for_blast()}",
        blasts and f"may be part of the blast at {format_time(blasts[0].time_ns)}",
        outside_m > 0 and f"may be outside the mine, by {outside_m:,.0f} m",
    )
    reasons = [doubt for doubt in doubts if isinstance(doubt, str)]
    if slip := signs.for_slip():
        reasons.append(f"but {slip}" if signs.in_doubt or blasts else slip)
    return EventType.SEISMIC, "; ".join(reasons) or "nothing marks it as a blast or noise"


def _blasts_under_way(origin: Origin, earlier: Sequence[Solution]) -> list[Origin]:
    """The first shots of the blasts that have run on until about now, latest first."""
    blasts = []
    now_ns = reached_ns = onset_ns(origin)
    for other in sorted(earlier, key=lambda solution: -onset_ns(solution.origin)):
        time_ns = onset_ns(other.origin)
        too_long = now_ns - time_ns > to_ns(_LONGEST_BLAST_S)
        if too_long or reached_ns - time_ns > to_ns(_LONGEST_PAUSE_S):
            break
        if other.event_type == EventType.BLAST:
            blasts.append(other.origin)
        elif is_later_shot(other):
            reached_ns = time_ns
    return blasts


def _continues(
    network: Network, origin: Origin, blast: Origin, signs: Signs, records: Sequence[StationRecord]
) -> bool:
    """Time and place are not enough: the first tremors after a blast share both."""
    if _is_p_taken_for_s(network, origin, blast):
        return True
    if signs.strong_s:
        return False
    near = is_near(origin, blast.x, blast.y, blast.z, network.site.settings.blasting.radius_m)
    if near and (signs.outward or (signs.weak_s and not signs.inward)):
        return True
    # Picks of different shots can agree by chance on a source elsewhere. Nothing new arrives
    # from there: the stations were already shaking as hard, and no S follows.
    lesser = origin.picks_used < blast.picks_used or origin.grade == "poor"
    return (near or lesser) and signs.weak_s and (rise(records) or math.inf) < _NO_RISE


def _is_p_taken_for_s(network: Network, origin: Origin, blast: Origin) -> bool:
    """Whether it has only S picks, and they cross the network just as the blast's P did.

    A tremor at that place would have its own S picked too, since that is its stronger wave.
    """
    used = [arrival for arrival in origin.arrivals if arrival.used]
    p_ns = {a.pick.station: a.pick.time_ns for a in blast.arrivals if a.used and a.phase == "P"}
    lags_ns = [a.pick.time_ns - p_ns[a.pick.station] for a in used if a.pick.station in p_ns]
    if not lags_ns or any(arrival.phase == "P" for arrival in used):
        return False
    in_step = np.abs(np.array(lags_ns) - np.median(lags_ns)) < to_ns(
        _IN_STEP * network.pick_error_s
    )
    return bool(in_step.sum() >= _SHARE_IN_STEP * len(used))
