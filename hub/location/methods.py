"""The direct and the simplex methods of Swanson's and Lurka's systems, for one event each."""

import numpy as np

from ...core.arrays import Floats
from .fitting import Observed, evaluate
from .network import Network

_DIRECT_PICKS = 5
_FLAT = 0.01


def direct(network: Network, observed: Observed) -> Floats | None:
    """x, y, z and time without iteration, for straight rays at `vp`. None if it has no answer.

    Squaring |source - station| = vp (t - t0) and taking away the mean equation leaves a linear
    system. Under a flat network that says nothing of z, which then comes from the distances.
    """
    chosen = observed.present[0] & ~observed.s_wave[0]
    if chosen.sum() < _DIRECT_PICKS:
        return None
    positions = network.stations.positions[observed.rows[0, chosen]]
    centre = positions.mean(axis=0)
    positions, ranges_m = positions - centre, observed.times_s[0, chosen] * network.vp_m_s
    system = 2 * np.column_stack((positions, -ranges_m))
    sides = np.vecdot(positions, positions) - ranges_m**2
    flat = np.ptp(positions[:, 2]) < _FLAT * np.ptp(positions)
    system[:, 2] *= not flat
    solution = np.linalg.lstsq(system - system.mean(axis=0), sides - sides.mean())[0]
    if flat:
        across = positions[:, :2] - solution[:2]
        heights = (ranges_m - solution[3]) ** 2 - np.vecdot(across, across)
        solution[2] = -np.sqrt(max(heights.mean(), 0))
    point = (solution[:3] + centre).clip(network.volume.low, network.volume.high)
    return np.append(point, solution[3] / network.vp_m_s)


def simplex(network: Network, observed: Observed, start: Floats) -> Floats:
    """The least sum of absolute residuals, by Nelder and Mead's simplex.

    For any point the best origin time is the median, so the search is in space alone.
    """
    from scipy.optimize import minimize

    chosen, volume = observed.present[0], network.volume

    def lateness_s(point: Floats) -> Floats:
        source = np.append(point.clip(volume.low, volume.high), 0)
        residuals: Floats = evaluate(network, observed, source[None]).residuals_s[0, chosen]
        return residuals

    def misfit(point: Floats) -> float:
        residuals = lateness_s(point)
        return float(np.abs(residuals - np.median(residuals)).sum())

    size_m = network.stations.aperture_m / 20
    options = {
        "initial_simplex": start[:3] - size_m * np.eye(4, 3, -1),
        "xatol": size_m / 1000,
        "fatol": 1e-6,
    }
    point = minimize(misfit, start[:3], method="Nelder-Mead", options=options).x
    return np.append(point.clip(volume.low, volume.high), np.median(lateness_s(point)))
