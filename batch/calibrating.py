"""A table of picks and a blast log through the calibration."""

import logging
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from ..core.blasting import LoggedBlast
from ..core.errors import InputError
from ..core.picks import Pick
from ..core.site import Site
from ..core.times import format_time, to_ns
from ..hub.calibration.report import Calibration, calibrate
from ..hub.calibration.shots import find_shot, with_own_picks
from ..hub.location.network import Network
from .locating import at_listed_stations

_log = logging.getLogger(__name__)

_MOST_BLASTS = 200


def calibrate_from(picks: Sequence[Pick], blasts: Sequence[LoggedBlast], site: Site) -> Calibration:
    placed = [blast for blast in blasts if None not in (blast.x, blast.y, blast.z)]
    if not placed:
        raise InputError("No blast has a position. Give a table of time, x, y and z with --blasts.")
    ordered = sorted(at_listed_stations(picks, site), key=lambda pick: pick.time_ns)
    times_ns, network = [pick.time_ns for pick in ordered], Network(site)
    within_s = site.settings.blasting.time_error_s
    reach_ns = to_ns(within_s + network.longest_s)
    shots, missed = [], []
    for blast in placed:
        first, stop = (bisect_left(times_ns, blast.time_ns + ns) for ns in (-reach_ns, reach_ns))
        point = np.array([blast.x, blast.y, blast.z], float)
        shot = find_shot(
            network.at(blast.time_ns), ordered[first:stop], blast.time_ns, point, within_s
        )
        if shot:
            shots.append(shot)
        else:
            missed.append(format_time(blast.time_ns))
    problem = f"have no P picks at {network.min_stations} stations within {within_s:g} s that fit"
    if not shots:
        raise InputError(
            f"The blasts {problem} their positions. Check the log's time zone and grid, and that "
            "vp is within a quarter of the truth."
        )
    if missed:
        _log.warning("Skipped %d blasts, which %s: %s", len(missed), problem, ", ".join(missed[:5]))
    found, shots = len(shots), with_own_picks(shots)
    if shared := found - len(shots):
        _log.warning("Skipped %d blasts, whose picks are those of another near them.", shared)
    if len(shots) > _MOST_BLASTS:
        _log.warning("Only the latest %d of %d blasts are used.", _MOST_BLASTS, len(shots))
    return calibrate(site, shots[-_MOST_BLASTS:])
