"""How long P and S take from a source to each station."""

from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Ints, Mask


class TravelTimes(Protocol):
    def rays(self, points: Floats, rows: Ints, s_wave: Mask) -> tuple[Floats, Floats]:
        """Seconds from each point to its own row of stations, shaped (points, rays).

        Also their gradients with the point's position, shaped (points, 3, rays).
        """


class UniformRock:
    def __init__(self, positions: Floats, vp_m_s: float, vs_m_s: float) -> None:
        self._positions = positions
        self._p_slowness, self._s_slowness = 1 / vp_m_s, 1 / vs_m_s

    def rays(self, points: Floats, rows: Ints, s_wave: Mask) -> tuple[Floats, Floats]:
        offsets = np.empty((len(points), 3, rows.shape[1]))
        for axis in range(3):
            np.subtract(points[:, axis, None], self._positions[:, axis][rows], out=offsets[:, axis])
        distances = np.sqrt(np.einsum("par,par->pr", offsets, offsets) + 1e-12)
        slowness = np.where(s_wave, self._s_slowness, self._p_slowness)
        offsets *= (slowness / distances)[:, None]
        return distances * slowness, offsets


class Delayed:
    """Another model's times, each later by its station's delay."""

    def __init__(self, rock: TravelTimes, p_delays_s: Floats, vp_over_vs: float) -> None:
        self._rock, self._p_delays_s, self._vp_over_vs = rock, p_delays_s, vp_over_vs

    def rays(self, points: Floats, rows: Ints, s_wave: Mask) -> tuple[Floats, Floats]:
        seconds, gradients = self._rock.rays(points, rows, s_wave)
        return seconds + self._p_delays_s[rows] * np.where(s_wave, self._vp_over_vs, 1), gradients
