"""When an event's P, S and coda pass each station."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.events import Origin
from ...core.stations import Station
from ...core.times import to_ns
from ..location.network import Network

_MIN_DISTANCE_M = 1.0


@dataclass(frozen=True, slots=True)
class PhaseTimes:
    distance_m: float
    p_ns: int
    s_ns: int
    end_ns: int


def travel_times_s(network: Network, origin: Origin, stations: Sequence[Station]) -> Floats:
    """Shaped (P or S, stations)."""
    rows = np.array([[network.stations.row_of(station.code) for station in stations]] * 2)
    points = np.array([[origin.x, origin.y, origin.z]] * 2)
    return network.travel.rays(points, rows, np.indices(rows.shape)[0] == 1)[0]


def phase_times(
    network: Network, origin: Origin, stations: Sequence[Station], later: Sequence[Origin] = ()
) -> list[PhaseTimes]:
    """Predicted times, moved by the station's own P residual where it has a pick."""
    residuals_s = {
        arrival.pick.station: arrival.residual_s or 0.0
        for arrival in origin.arrivals
        if arrival.phase == "P" and arrival.used
    }
    next_ns = np.full(len(stations), 2**63 - 1)
    for other in later:
        arrivals_ns = (travel_times_s(network, other, stations)[0] * 1e9).astype(np.int64)
        next_ns = np.minimum(next_ns, other.time_ns + arrivals_ns)

    times, length_s = [], record_length_s(network)
    for station, (p_s, s_s), cut_ns in zip(
        stations,
        travel_times_s(network, origin, stations).T.tolist(),
        next_ns.tolist(),
        strict=True,
    ):
        # Windows open a little early, since losing the first swing costs more than some noise.
        start_ns = origin.time_ns + to_ns(
            residuals_s.get(station.code, 0) - 2 * network.pick_error_s
        )
        s_s = p_s + 0.9 * (s_s - p_s)
        end_ns = min(start_ns + to_ns(s_s + length_s), cut_ns)
        distance_m = math.dist((station.x, station.y, station.z), (origin.x, origin.y, origin.z))
        times.append(
            PhaseTimes(
                max(distance_m, _MIN_DISTANCE_M),
                start_ns + to_ns(p_s),
                start_ns + to_ns(s_s),
                end_ns,
            )
        )
    return times


def record_length_s(network: Network) -> float:
    """How long after S an event's shaking is followed."""
    return float(np.clip(1.5 * network.site.crossing_s, 0.2, 10))


def record_span_ns(network: Network, origin_ns: int, p_s: float, s_s: float) -> tuple[int, int]:
    """What is kept of an event: from some noise before P to the end of the coda."""
    lead_s = float(np.clip(0.5 * network.site.crossing_s, 0.05, 2))
    return origin_ns + to_ns(p_s - lead_s), origin_ns + to_ns(s_s + record_length_s(network))
