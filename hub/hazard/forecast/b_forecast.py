"""b for the next three days, by whichever forecaster has done best on past data alone."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....core.arrays import Floats
from ..b_value import BSeries
from .hou import HORIZON_DAYS, LEAST_DAYS, HouForecaster

PERSISTENCE, AUTOREGRESSION, HOU = "tomorrow = today", "AR(8)", "CEEMDAN and CNN-GRU"
_ORDER = 8
_MEMORY_DAYS = 365
_TRIAL_DAYS = 60
_LEAST_TRIALS = 10


@dataclass(frozen=True)
class BForecast:
    values: tuple[float, ...] = ()
    """The least-squares b of the five days that end 1, 2 and 3 days after the series does."""
    forecaster: str = ""
    errors: dict[str, float] = field(default_factory=dict)
    """Each forecaster's root mean square error, 1 to 3 days ahead, on the same recent days."""
    trials: int = 0
    reason: str = ""


def without_gaps(series: Floats) -> Floats:
    """A day without b takes the last one before it. Days before the first stay NaN."""
    rows = np.where(np.isfinite(series), np.arange(len(series)), 0)
    return series[np.maximum.accumulate(rows)]


def persistence(past: Floats) -> Floats:
    return np.full(HORIZON_DAYS, past[-1])


def autoregression(past: Floats) -> Floats:
    """A least-squares fit for each day ahead, on the last eight days."""
    past = past[-_MEMORY_DAYS:]
    lagged = sliding_window_view(past, _ORDER)
    design = np.hstack([lagged, np.ones((len(lagged), 1))])
    fits = (
        np.linalg.lstsq(design[:-ahead], past[_ORDER - 1 + ahead :])[0]
        for ahead in range(1, HORIZON_DAYS + 1)
    )
    return np.array([design[-1] @ weights for weights in fits])


def forecast_b(daily: BSeries, hou: HouForecaster | None = None) -> BForecast:
    """Hou's networks compete only on days that their training and tuning never saw."""
    real = np.isfinite(daily.least_squares)
    if not len(real) or not real[-1]:
        return BForecast(reason="the last five whole days have too few events for a b-value")
    first = int(np.argmax(real))
    known, times_ns = daily.least_squares[first:], daily.time_ns[first:]
    series = without_gaps(known)
    days = [
        day
        for day in range(LEAST_DAYS - 1, len(series) - HORIZON_DAYS)
        if np.isfinite(known[day : day + 1 + HORIZON_DAYS]).all()
    ][-_TRIAL_DAYS:]
    if len(days) < _LEAST_TRIALS:
        needed = LEAST_DAYS + HORIZON_DAYS + _LEAST_TRIALS - 1
        return BForecast(reason=f"testing a forecast of b needs {needed} days with a b-value")

    rivals: dict[str, Callable[[Floats], Floats]] = {
        PERSISTENCE: persistence,
        AUTOREGRESSION: autoregression,
    }
    reason = ""
    if hou:
        unseen = [day for day in days if times_ns[day] >= hou.seen_until_ns]
        if len(unseen) >= _LEAST_TRIALS:
            days, rivals[HOU] = unseen, hou.predict
        else:
            reason = f"the trained networks compete after {_LEAST_TRIALS} days that are new to them"
    truth = np.array([known[day + 1 : day + 1 + HORIZON_DAYS] for day in days])
    errors = {
        name: float(np.sqrt(np.mean((truth - [predict(series[: d + 1]) for d in days]) ** 2)))
        for name, predict in rivals.items()
    }
    best = min(errors, key=errors.__getitem__)
    return BForecast(tuple(rivals[best](series).tolist()), best, errors, len(days), reason)
