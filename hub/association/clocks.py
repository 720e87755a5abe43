"""Stations that share one poor clock agree with each other, whatever the true time is."""

import math
from dataclasses import replace

from ...core.picks import Pick
from ..location.network import Network


def on_common_clock(network: Network, picks: list[Pick]) -> tuple[list[Pick], float]:
    """Picks with their errors taken against the best clock to locate by, and that clock's error.

    That is true time, unless one poor clock alone has enough stations and more than it has.
    """
    stations: dict[str, set[str]] = {}
    errors_s: dict[str, float] = {}
    for pick in picks:
        if pick.clock_error_s > network.pick_error_s and pick.clock and pick.time_quality.usable:
            stations.setdefault(pick.clock, set()).add(pick.station)
            errors_s[pick.clock] = max(errors_s.get(pick.clock, 0), pick.clock_error_s)
    if not stations:
        return picks, 0.0
    clock = max(stations, key=lambda name: len(stations[name]))
    well_timed = {pick.station for pick in picks if pick.clock_error_s <= network.pick_error_s}
    if len(stations[clock]) < max(network.min_stations, len(well_timed) + 1):
        return picks, 0.0
    # A fibre has many groups, but they place an event less well than a few sensors do.
    on_fibre = any(pick.clock == clock and network.is_on_fibre(pick) for pick in picks)
    if on_fibre and len(well_timed) >= network.min_stations:
        return picks, 0.0
    error_s = errors_s[clock]
    return [
        replace(
            pick,
            clock_error_s=0 if pick.clock == clock else math.hypot(pick.clock_error_s, error_s),
        )
        for pick in picks
    ], error_s
