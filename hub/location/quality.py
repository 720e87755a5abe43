"""What a network's geometry lets one believe of a location."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.events import Grade, Origin
from .fitting import Fit, Observed
from .network import Network

ENTANGLED = "it overlaps another event, whose picks it may have taken, so it may be far from here"
_FLAT = 0.02
"""The stations' spread out of their best plane, over their widest."""
_POOR_DEPTH = (3.0, 0.05)
"""An elevation's error is this many times the horizontal one, and this share of the aperture."""
_ILL_FIT = 3.0
"""The RMS residual, in the standard errors that the picks and the velocities declare."""
_GRADES: tuple[tuple[Grade, int, float, float], ...] = (
    ("good", 8, 180, 0.015),
    ("fair", 6, 300, 0.05),
)
"""The fewest picks, the widest gap, and the largest horizontal error as a share of the aperture."""


def station_scatter(network: Network, observed: Observed) -> tuple[Floats, Floats]:
    """The mean and the covariance of the positions of each event's stations."""
    shares = (observed.present / observed.present.sum(axis=1, keepdims=True))[..., None]
    positions = network.stations.positions[observed.rows]
    centres = (positions * shares).sum(axis=1)
    centred = positions - centres[:, None]
    return centres, (centred * shares).mT @ centred


def station_spreads(network: Network, observed: Observed) -> Floats:
    """The variances of the stations' positions along their principal axes, least first."""
    return np.asarray(np.linalg.eigvalsh(station_scatter(network, observed)[1]), float)


def in_a_line(spreads: Floats) -> Mask:
    """Then a whole ring of sources about the stations' line fits equally well."""
    collinear: Mask = spreads[:, 1] < np.maximum(1e-4 * spreads[:, 2], 0.25)
    return collinear


def mirrored(network: Network, observed: Observed, spreads: Floats) -> Mask:
    """Stations in one plane, with rock on both sides, can't tell one side from the other."""
    underground = np.array([station.underground for station in network.stations])
    buried = (underground[observed.rows] | ~observed.present).all(axis=1)
    ambiguous: Mask = buried & (spreads[:, 0] < _FLAT**2 * spreads[:, 2])
    return ambiguous & (network.search.z is None)


def poor_depth(network: Network, errors: Floats) -> Mask:
    times, share = _POOR_DEPTH
    limit = np.maximum(times * errors[:, :2].max(axis=1), share * network.stations.aperture_m)
    poor: Mask = errors[:, 2] > limit
    return poor


def ill_fitting(network: Network, observed: Observed, fit: Fit) -> Mask:
    squares = fit.residuals_s**2 / observed.variances(fit.travel_s, network.velocity_error)
    ill: Mask = np.vecdot(squares, observed.present) > _ILL_FIT**2 * observed.present.sum(axis=1)
    return ill


def azimuthal_gaps(network: Network, observed: Observed, points: Floats) -> Floats:
    offsets = network.stations.positions[observed.rows] - points[:, None]
    azimuths = np.degrees(np.arctan2(offsets[..., 0], offsets[..., 1]))
    one_used = np.take_along_axis(azimuths, observed.present.argmax(axis=1)[:, None], axis=1)
    ordered = np.sort(np.where(observed.present, azimuths, one_used), axis=1)
    gaps: Floats = np.diff(ordered, axis=1, append=ordered[:, :1] + 360).max(axis=1)
    return gaps


def grade_of(network: Network, picks: int, gap_deg: float, across_m: float, assured: bool) -> Grade:
    """`assured` says that the elevation is resolved, and that enough stations have P."""
    share = across_m / network.stations.aperture_m
    for grade, fewest, widest, largest in _GRADES[0 if assured else 1 :]:
        if picks >= fewest and gap_deg <= widest and share <= largest:
            return grade
    return "poor"


def as_entangled(origin: Origin) -> Origin:
    """Its errors assume that the picks are its own, so they can't show this doubt."""
    return replace(origin, grade="poor", notes=(*origin.notes, ENTANGLED))
