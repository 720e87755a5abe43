"""Seismic moment and corner frequency: a Brune (1970) source fitted to all stations at once.

Each spectrum is M0 exp(-pi f t / Q) / (1 + (f / fc)^2), with t its travel time. The stations
share Q and each phase's fc. Each has its own M0, since radiation differs by direction.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from .energy import weighted_median
from .spectra import Spectra

_QUALITY_FACTORS = np.geomspace(3200, 12.5, 25)
_Q_PENALTY = 3 * np.log(_QUALITY_FACTORS / 150) ** 2
"""A weak event's narrow band can't tell Q from the corner, so it leans on a usual Q of rock."""
_CORNERS_PER_OCTAVE = 8
_MARGIN = 1.5
"""A corner must lie this far inside the usable band to count as seen."""
_MIN_BANDS = 3


@dataclass(frozen=True, slots=True)
class Source:
    moment_nm: float
    corner_hz: float | None
    """Of S, or of P if no S could be used. None if it is outside the band."""
    band_hz: tuple[float, float]
    corner_below_band: bool
    """The flat part of the spectrum was not seen, so the moment may be larger."""


def fit_source(spectra: Spectra, uncorrected: bool) -> Source:
    """`uncorrected` says that some geophone's fall towards low frequencies is still in them."""
    if uncorrected:
        spectra = _from_peak(spectra)
    centres_hz = spectra.centres_hz
    used_hz = centres_hz[spectra.weights.any(axis=0)]
    octaves = np.arange(0, np.log2(4 * used_hz[-1] / used_hz[0]), 1 / _CORNERS_PER_OCTAVE)
    corners_hz = used_hz[0] * 2**octaves
    shapes = np.log1p((centres_hz / corners_hz[:, None]) ** 2)
    losses = np.pi * centres_hz * spectra.travel_s[:, None] / _QUALITY_FACTORS[:, None, None]

    # The squared misfit about each row's own level, for every Q, row and corner.
    weights, restored = spectra.weights, spectra.log_moments + losses
    restored -= restored.mean()
    weighted, counts = weights * restored, np.maximum(weights.sum(axis=1, keepdims=True), 1)
    sums = weighted.sum(axis=2, keepdims=True) + weights @ shapes.T
    misfits = (weighted * restored).sum(axis=2, keepdims=True) + 2 * weighted @ shapes.T
    misfits += weights @ (shapes**2).T - sums**2 / counts
    by_phase = np.array([misfits[:, spectra.s_wave == phase].sum(axis=1) for phase in (0, 1)])
    quality = int((by_phase.min(axis=2).sum(axis=0) + _Q_PENALTY).argmin())
    corners = by_phase[:, quality].argmin(axis=1)

    at_source = spectra.log_moments + losses[quality] + shapes[corners[spectra.s_wave.astype(int)]]
    levels = (weights * at_source).sum(axis=1) / counts[:, 0]
    moment = weighted_median(levels, weights.sum(axis=1) * np.sqrt(spectra.components) + 1e-9)
    phase = int(spectra.s_wave[weights.any(axis=1)].max())
    low_hz, high_hz = _band_hz(centres_hz, weights[spectra.s_wave == phase])
    corner_hz = float(corners_hz[corners[phase]])
    seen = low_hz * _MARGIN <= corner_hz <= high_hz / _MARGIN
    return Source(
        float(np.exp(moment)),
        corner_hz if seen else None,
        (low_hz, high_hz),
        corner_hz < low_hz * _MARGIN,
    )


def _band_hz(centres_hz: Floats, weights: Floats) -> tuple[float, float]:
    """Where a fair share of the spectra can be used."""
    counts = weights.sum(axis=0)
    inside = centres_hz[counts >= counts.max() / 4]
    return float(inside[0]), float(inside[-1])


def _from_peak(spectra: Spectra) -> Spectra:
    """Without the bands in which the mean spectrum rises, as no source's does."""
    pairs = spectra.weights[:, 1:] * spectra.weights[:, :-1]
    steps = (np.diff(spectra.log_moments) * pairs).sum(axis=0) / np.maximum(pairs.sum(axis=0), 1)
    mean = np.append(0, steps.cumsum())
    # Scatter moves the very peak about, so begin where it is nearly reached.
    first = int(np.argmax(mean >= mean.max() - 0.2))
    weights = spectra.weights * (np.arange(len(mean)) >= first)
    weights *= weights.sum(axis=1, keepdims=True) >= _MIN_BANDS
    return replace(spectra, weights=weights) if weights.any() else spectra
