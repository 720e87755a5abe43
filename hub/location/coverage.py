"""What a network could detect and how well it would locate, at any place in the mine."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from .errors import covariances
from .fitting import Observed, evaluate
from .network import Network
from .quality import in_a_line, station_spreads

_ENERGY_OVER_P = 20.0
"""A shear source radiates about this much in all for each joule of P."""
_STAS_PER_CROSSING = 40
_SLOTS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Coverage:
    """NaN where the network gives no answer. Errors are one standard deviation."""

    points: Floats
    error_across_m: Floats
    error_z_m: Floats
    least_energy_j: Floats
    least_magnitude: Floats


def coverage_of(network: Network, points: Floats, alive: Mask, noise_m_s: float) -> Coverage:
    """Errors are those of an event large enough for every living station to pick."""
    figures = np.full((3, len(points)), np.nan)
    step = _SLOTS_AT_ONCE // len(network.stations)
    for first in range(0, len(points), step) if alive.sum() >= network.min_stations else ():
        part = points[first : first + step]
        figures[:2, first : first + step] = _errors_m(network, part, alive)
        figures[2, first : first + step] = _least_energy_j(network, part, alive, noise_m_s)
    figures[2, np.isnan(figures[0])] = np.nan
    scale = network.site.settings.magnitude
    magnitudes = (np.log10(figures[2]) - scale.intercept) / scale.slope
    return Coverage(points, figures[0], figures[1], figures[2], magnitudes)


def _distances_m(network: Network, points: Floats, alive: Mask) -> Floats:
    distances = np.linalg.norm(points[:, None] - network.stations.positions, axis=2)
    return np.where(alive, np.maximum(distances, 1), np.inf)


def _errors_m(network: Network, points: Floats, alive: Mask) -> tuple[Floats, Floats]:
    rows = np.tile(np.flatnonzero(alive), (len(points), 1))
    everywhere, errors_s = np.ones(rows.shape, bool), np.full(rows.shape, network.pick_error_s)
    travel_s = network.travel.rays(points, rows, ~everywhere)[0]
    observed = Observed(rows, ~everywhere, travel_s, errors_s, everywhere)
    fit = evaluate(network, observed, np.pad(points, ((0, 0), (0, 1))))
    covariance, unknown = covariances(network, observed, fit, errors_s**2)
    hopeless = unknown[:, :2].any(axis=1) | in_a_line(station_spreads(network, observed))
    return (
        np.where(hopeless, np.nan, np.sqrt(np.linalg.eigvalsh(covariance[:, :2, :2])[:, 1])),
        np.where(hopeless | unknown[:, 2], np.nan, np.sqrt(covariance[:, 2, 2])),
    )


def _least_energy_j(network: Network, points: Floats, alive: Mask, noise_m_s: float) -> Floats:
    """The energy formula turned round, for a P pulse that just lifts the short-term average."""
    settings = network.site.settings
    sta_s = settings.trigger.sta_s or network.site.crossing_s / _STAS_PER_CROSSING
    # The pulse's energy is spread over three components, and the noise is on each.
    needed = 3 * (settings.trigger.on - 1) * noise_m_s**2 * sta_s
    gains = np.array([1 if station.underground else 4 for station in network.stations])
    distances = _distances_m(network, points, alive)
    loss = np.exp(
        np.minimum(2 * settings.rock.attenuation_per_m * np.where(alive, distances, 0), 200)
    )
    p_energy_j = (
        4 * np.pi * distances**2 * settings.rock.density * network.vp_m_s * loss * needed / gains
    )
    least: Floats = _ENERGY_OVER_P * np.sort(p_energy_j, axis=1)[:, network.min_stations - 1]
    return least
