"""How far from its true place a fitted source may be."""

import numpy as np

from ...core.arrays import Floats, Mask
from .fitting import Fit, Observed, masked_median
from .network import Network

_UNKNOWNS = 4
MAD_TO_SIGMA = 1.4826


def shown_variances(observed: Observed, fit: Fit, declared_error: float) -> Floats:
    """Variances with only as much error in the travel times as the residuals bear out."""
    count = observed.present.sum(axis=1)
    picking = observed.variances(fit.travel_s, 0)
    growth = observed.variances(fit.travel_s, 1) - picking + 1e-18
    freedom = np.maximum(count - _UNKNOWNS, 1)
    squares = fit.residuals_s**2 * (MAD_TO_SIGMA**2 * count / freedom)[:, None]
    # Picking noise alone seldom makes the median this much larger than expected.
    beyond_chance = masked_median(squares / picking, observed.present) > 1 + 5 / np.sqrt(count)
    shown = np.where(
        beyond_chance, masked_median((squares - picking) / growth, observed.present), 0
    )
    shown = np.where(freedom > 2, np.maximum(shown, 0), declared_error**2)
    variances: Floats = picking + growth * shown[:, None]
    return variances


def covariances(
    network: Network, observed: Observed, fit: Fit, variances: Floats
) -> tuple[Floats, Mask]:
    """Of x, y and z, and on which axes the picks say no more than the search volume does."""
    extent = max(float(np.max(network.volume.high - network.volume.low)), 1.0)
    precision = observed.present / variances
    weighted = fit.design * precision[:, None]
    covariance = np.linalg.inv(weighted @ fit.design.mT + np.eye(_UNKNOWNS) / extent**2)
    unresolved = covariance[:, range(3), range(3)] > (extent / 2) ** 2

    # A wrong velocity bends every ray the same way. Part of that moves the source unseen, and
    # the rest shows in the residuals, where it must not be counted a second time.
    error = network.velocity_error
    shift = covariance @ weighted @ fit.travel_s[..., None]
    shown_s = fit.travel_s - (shift.mT @ fit.design)[:, 0]
    stretch = np.vecdot(shown_s * precision, fit.residuals_s) * error**2
    stretch /= np.vecdot(shown_s * precision, shown_s) * error**2 + 1
    scatter_s = fit.residuals_s - stretch[:, None] * shown_s

    count = observed.present.sum(axis=1)
    excess = np.vecdot(scatter_s**2, precision) / np.maximum(count - _UNKNOWNS, 1)
    picking = observed.variances(fit.travel_s, 0)
    least = np.vecdot(picking, precision) / count
    # No pick is better than its own error, and a ray is as poor as the scatter that is left.
    share = np.clip((excess - least) / np.maximum(1 - least, 1e-9), 0, 1)[:, None]
    true_variances = (picking + share * (variances - picking)) * np.maximum(excess, 1)[:, None]
    information = (weighted * (true_variances * precision)[:, None]) @ fit.design.mT
    covariance = covariance @ (information + np.eye(_UNKNOWNS) / extent**2) @ covariance
    return (covariance + shift @ shift.mT * error**2)[:, :3, :3], unresolved
