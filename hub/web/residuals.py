"""Stations whose P times keep missing the located events' predictions."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.events import Origin
from ..location.locator import REJECTED
from ..location.network import Network

LEAST_EVENTS = 10
_PICK_ERRORS = 3


@dataclass(frozen=True)
class StationFit:
    events: int
    median_ms: float
    rejected: int
    warning: str


def station_fits(network: Network, origins: Iterable[Origin]) -> dict[str, StationFit]:
    """Rejected picks count, since a station that is far out has little else.

    A fibre's are left out: its picks run late wherever P meets it side on.
    """
    seen: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    for origin in origins:
        # Under an earlier row of the list, the residual says nothing of today's.
        then = network.at(origin.time_ns).stations
        for arrival in origin.arrivals:
            code, residual_s = arrival.pick.station, arrival.residual_s
            if arrival.phase != "P" or residual_s is None or code not in then:
                continue
            station, row = then[code], network.stations.row_of(code)
            if (
                not origin.on_fibre
                and station is network.stations[code]
                and not network.fibre_of[row]
            ):
                ray = (station.x - origin.x, station.y - origin.y, station.z - origin.z)
                seen[code].append((residual_s, arrival.note == REJECTED, *ray))
    return {code: _fit(network, np.array(rows)) for code, rows in seen.items()}


def _fit(network: Network, rows: Floats) -> StationFit:
    residuals_s, rays = rows[:, 0], rows[:, 2:]
    median_s, distances_m = float(np.median(residuals_s)), np.linalg.norm(rays, axis=1)
    model_s = network.velocity_error * float(np.median(distances_m)) / network.vp_m_s
    limit_s = max(_PICK_ERRORS * network.pick_error_s, model_s)
    warning = ""
    if len(rows) >= LEAST_EVENTS and np.median(np.abs(residuals_s)) > limit_s:
        # A clock shifts every pick alike, and a wrong position each by its direction.
        directions = rays / np.maximum(distances_m, 1)[:, None]
        moved_m = np.linalg.lstsq(directions, residuals_s * network.vp_m_s, rcond=0.05)[0]
        by_position = np.median(np.abs(residuals_s - directions @ moved_m / network.vp_m_s))
        by_clock = np.median(np.abs(residuals_s - median_s))
        usual = f"P is usually {abs(median_s) * 1000:.1f} ms {'late' if median_s > 0 else 'early'}"
        if by_position < by_clock / 2:
            warning = "P is early from one side and late from another: check its surveyed position."
            if abs(median_s) > limit_s:
                warning = f"{usual}, and that varies with direction: check its surveyed position."
        elif by_clock < by_position / 2:
            warning = f"{usual}, from every direction: check its clock."
        elif abs(median_s) > limit_s:
            warning = f"{usual}: check its clock and its surveyed position."
        else:
            warning = "Its P times scatter widely: check its clock, its position and its picks."
    return StationFit(len(rows), round(median_s * 1000, 2), int(rows[:, 1].sum()), warning)
