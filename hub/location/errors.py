"""How far from its true place a fitted source may be."""

import numpy as np

from ...core.arrays import Floats, Mask
from .fitting import Fit, Observed, masked_median
from .network import Network

_UNKNOWNS = 4
_MAD_TO_SIGMA = 1.4826


def shown_variances(observed: Observed, fit: Fit, declared_error: float) -> Floats:
    """Variances with only as much error in the travel times as the residuals bear out."""
    count = observed.present.sum(axis=1)
    picking = observed.variances(fit.travel_s, 0)
    growth = observed.variances(fit.travel_s, 1) - picking + 1e-18
    freedom = np.maximum(count - _UNKNOWNS, 1)
    squares = fit.residuals_s**2 * (_MAD_TO_SIGMA**2 * count / freedom)[:, None]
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

    freedom = np.maximum(observed.present.sum(axis=1) - _UNKNOWNS, 1)
    excess = np.maximum(np.vecdot(fit.residuals_s**2, precision) / freedom, 1)
    # A wrong velocity bends every ray the same way, so residuals can't reveal all that it does.
    shift = covariance @ weighted @ fit.travel_s[..., None] * network.velocity_error
    return (covariance * excess[:, None, None] + shift @ shift.mT)[:, :3, :3], unresolved
