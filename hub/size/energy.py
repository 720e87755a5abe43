"""Radiated energy, as Lurka (2024) computes it after Kanamori and others (1993).

For P and for S, E = 4 pi r^2 rho c exp(2 alpha r) times the integral of squared ground velocity.
The focal sphere's radius is taken as zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .records import StationRecord
from .rock import SourceRock

_MIN_SIGNAL_OVER_NOISE = 1.5
_MOST_LOSS = 50


@dataclass(frozen=True, slots=True)
class Reading:
    record: StationRecord
    p_j: float
    s_j: float
    weight: float


def read_energy(record: StationRecord, rock: SourceRock) -> Reading | None:
    """None if the event does not rise above the station's noise, or the next one cuts it off."""
    p, s, end = record.p, record.s, record.end
    if end <= s + (s - p) // 2:
        return None
    floor = record.noise_power
    above = record.power[:end] - floor
    integrals = np.array([above[p:s].sum(), above[s:].sum()])
    if integrals.sum() <= (_MIN_SIGNAL_OVER_NOISE - 1) * floor * (end - p):
        return None
    flux = np.maximum(integrals, 0) / record.rate_hz * record.to_whole_wave
    flux *= rock.density * np.array(rock.speeds_m_s)
    distance_m = record.times.distance_m
    loss = 2 * rock.attenuation_per_m * distance_m
    p_j, s_j = 4 * np.pi * distance_m**2 * np.exp(min(loss, _MOST_LOSS)) * flux
    # The larger the correction for attenuation, the more it rests on one uncertain number.
    return Reading(record, float(p_j), float(s_j), min(len(record.components), 3) / (1 + loss**2))


def radiated_j(readings: Sequence[Reading]) -> tuple[float, float]:
    """As P and as S: the median of the stations' sums, split by the median of their shares."""
    p_j, s_j, weights = np.array([(r.p_j, r.s_j, r.weight) for r in readings]).T
    total_j = float(np.exp(weighted_median(np.log(p_j + s_j), weights)))
    share = weighted_median(p_j / (p_j + s_j), weights)
    return total_j * share, total_j * (1 - share)


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    ordered = weights[order]
    return float(np.interp(ordered.sum() / 2, ordered.cumsum() - ordered / 2, values[order]))
