"""The modified Omori law over a steady background: rate = background + K / (t + c)^p."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ...core.arrays import Floats

LEAST_EVENTS = 10
_P_RANGE = (0.4, 1.6)
"""Nearly all mine sequences lie within it (Vallejos and McKinnon)."""
_LOG_C_RANGE = (math.log(1e-3), math.log(1.0))
_LEAST_GAIN = 4.0
"""In log likelihood over a steady rate: about the 5% level, for two more parameters."""


@dataclass(frozen=True)
class Omori:
    """Times are hours since the blast or event, and rates are per hour."""

    k: float
    c: float
    p: float
    background: float

    def rate(self, hours: Floats) -> Floats:
        return self.background + self.k / (hours + self.c) ** self.p

    def excess(self, hours: float) -> float:
        """The events above background that are expected by then."""
        if abs(self.p - 1) < 1e-6:
            return self.k * math.log1p(hours / self.c)
        power = 1 - self.p
        return self.k * (math.pow(hours + self.c, power) - math.pow(self.c, power)) / power

    @property
    def background_hours(self) -> float:
        """When the excess has fallen to the background rate, so that the total is twice that."""
        return max(0.0, math.pow(self.k / self.background, 1 / self.p) - self.c)

    @property
    def curvature_hours(self) -> float:
        """The point of greatest curvature, where fast decay gives way to slow."""
        bend = self.k * self.p * math.sqrt((2 * self.p + 1) / (self.p + 2))
        return max(0.0, math.pow(bend, 1 / (1 + self.p)) - self.c)


def fit_omori(hours: Floats, watched_hours: float, background: float) -> Omori | None:
    """By maximum likelihood. None if the events are too few, or fit a steady rate as well."""
    count = len(hours)
    if count < LEAST_EVENTS:
        return None

    def law(point: Floats) -> Omori:
        return Omori(math.exp(point[0]), math.exp(point[1]), float(point[2]), background)

    def misfit(point: Floats) -> float:
        tried = law(point)
        expected = background * watched_hours + tried.excess(watched_hours)
        return expected - float(np.log(tried.rate(hours)).sum())

    unit = Omori(1, 0.05, 1, background).excess(watched_hours)
    start = [math.log(max(count - background * watched_hours, 1) / unit), math.log(0.05), 1.0]
    best = minimize(misfit, start, bounds=[(-10, 20), _LOG_C_RANGE, _P_RANGE])
    steady = count - count * math.log(count / watched_hours)
    return law(best.x) if steady - best.fun >= _LEAST_GAIN else None
