"""An origin's covariance as the ellipsoid that should hold the true source 95% of the time."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .events import Origin

CHI_SQUARED_95 = 7.815
"""For three degrees of freedom."""


@dataclass(frozen=True, slots=True)
class Ellipsoid:
    major_m: float
    middle_m: float
    minor_m: float
    """All three are semi-axes."""
    azimuth_deg: float
    """Of the major axis, clockwise from the grid's north."""
    plunge_deg: float
    """Of the major axis, downward."""


def covariance_matrix(origin: Origin) -> Floats | None:
    if origin.covariance is None:
        return None
    xx, yy, zz, xy, xz, yz = origin.covariance
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def ellipsoid_of(origin: Origin) -> Ellipsoid | None:
    if (covariance := covariance_matrix(origin)) is None:
        return None
    variances, axes = np.linalg.eigh(covariance)
    minor, middle, major = np.sqrt(CHI_SQUARED_95 * np.maximum(variances, 0)).tolist()
    east, north, up = axes[:, 2] * (-1 if axes[2, 2] > 0 else 1)
    azimuth, plunge = np.degrees((np.arctan2(east, north), np.arcsin(min(-up, 1)))).tolist()
    return Ellipsoid(major, middle, minor, azimuth % 360, plunge)
