"""Stations near one plane hear a source and its mirror image alike."""

import numpy as np

from ...core.arrays import Floats
from ...core.ellipsoids import CHI_SQUARED_95
from .fitting import CAUCHY_WIDTH, Fit, Observed, descend, evaluate, masked_median, robust_misfit
from .network import Network
from .quality import station_scatter

_THIN = 0.2
"""The stations' spread out of their best plane, over their widest, under which it is tried."""
_CLEARLY_WORSE = 4.0
"""In squared standard errors, summed over the picks."""
_STEPS = 10


def mirror_offsets(
    network: Network, offered: Observed, fit: Fit, variances: Floats, covariance: Floats
) -> Floats:
    """From each source to a place across the plane that fits as well. Zero if there is none.

    Rejected picks count too, since the wrong side may be what put them out of line.
    """
    offsets = np.zeros((len(fit.sources), 3))
    centres, scatter = station_scatter(network, offered)
    spreads, axes = np.linalg.eigh(scatter)
    thin = np.flatnonzero(spreads[:, 0] < _THIN**2 * spreads[:, 2])
    if not thin.size:
        return offsets
    observed, variances, normals = offered[thin], variances[thin], axes[thin, :, 0]
    points, volume = fit.sources[thin, :3], network.volume
    heights_m = np.vecdot(points - centres[thin], normals)
    # Among the stations, their own relief can hold a fit in a false hollow.
    across_m = np.maximum(np.abs(heights_m), _THIN * network.stations.aperture_m)
    images = points - (heights_m + np.copysign(across_m, heights_m))[:, None] * normals
    rivals = np.pad(images.clip(volume.low, volume.rock_high), ((0, 0), (0, 1)))
    rivals[:, 3] = masked_median(evaluate(network, observed, rivals).residuals_s, observed.present)
    rivals = descend(network, observed, rivals, variances, _STEPS, True, high=volume.rock_high)

    own, other = (
        robust_misfit(residuals_s, observed.present / variances)
        for residuals_s in (fit.residuals_s[thin], evaluate(network, observed, rivals).residuals_s)
    )
    moves = rivals[:, :3] - points
    apart = np.vecdot(moves, np.linalg.solve(covariance[thin], moves[..., None])[..., 0])
    rivalled = (CAUCHY_WIDTH**2 * (other - own) < _CLEARLY_WORSE) & (apart > CHI_SQUARED_95)
    offsets[thin[rivalled]] = moves[rivalled]
    return offsets
