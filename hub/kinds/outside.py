"""Sources beyond the mine, by their place or by a wavefront with no curve to it."""

import math

import numpy as np

from ...core.events import Origin
from ..location.network import Network

_SIGMAS = 2.8
"""The reach of a 95% ellipsoid."""
_MIN_PICKS = 8
_PLANE_PICK_ERRORS = 2.0
_SLOWNESS = (0.3, 1.15)
"""Across the network, as a share of that of P. Less is a source below, and more is no P wave."""


def metres_outside(network: Network, origin: Origin) -> tuple[float, bool]:
    """How far past a side of the site's extent it lies, and whether beyond its own error."""
    extent = network.site.settings.extent
    farthest_m, sure = 0.0, False
    for axis, limits, place, error in (
        ("x", extent.x, origin.x, origin.error_x),
        ("y", extent.y, origin.y, origin.error_y),
        ("z", extent.z, origin.z, origin.error_z),
    ):
        if limits and (beyond_m := max(limits[0] - place, place - limits[1])) > 0:
            farthest_m = max(farthest_m, beyond_m)
            resolved = origin.grade != "poor" and (axis != "z" or origin.depth_resolved)
            sure |= resolved and error is not None and beyond_m > _SIGMAS * error
    return farthest_m, sure


def plane_wave_bearing_deg(network: Network, origin: Origin) -> float | None:
    """Where it came from, if a distant source explains the picks far better than its own place."""
    stations = network.stations
    arrivals = [
        a
        for a in origin.arrivals
        if a.phase == "P" and a.residual_s is not None and a.pick.station in stations
    ]
    if len(arrivals) < _MIN_PICKS or _mine_outgrows_network(network):
        return None
    places = stations.positions[[stations.row_of(a.pick.station) for a in arrivals]]
    seconds = np.array([a.pick.time_ns - origin.time_ns for a in arrivals]) * 1e-9
    places, seconds = places - places.mean(axis=0), seconds - seconds.mean()
    slowness, _, _, spreads = np.linalg.lstsq(places, seconds, rcond=0.01)
    plane_s = math.sqrt(np.sum((seconds - places @ slowness) ** 2) / (len(seconds) - 4))
    point_s = math.sqrt(np.mean([(a.residual_s or 0) ** 2 for a in arrivals]))
    across = math.hypot(*slowness[:2]) * network.vp_m_s
    flat = plane_s < min(_PLANE_PICK_ERRORS * network.pick_error_s, point_s / 3)
    if flat and spreads[1] > 0.2 * spreads[0] and _SLOWNESS[0] < across < _SLOWNESS[1]:
        return math.degrees(math.atan2(-slowness[0], -slowness[1])) % 360
    return None


def _mine_outgrows_network(network: Network) -> bool:
    """Then even a source too far off to curve its wavefront may be the mine's own."""
    extent, stations = network.site.settings.extent, network.stations
    centre = stations.positions.mean(axis=0)
    return any(
        abs(limit - centre[axis]) > 2 * stations.aperture_m
        for axis, limits in enumerate((extent.x, extent.y))
        for limit in limits or ()
    )
