"""A zone's forecasts, fitted to its own history and tested on it."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.hazard_settings import Zone
from .b_value import b_series, recent_b, size_range_of
from .forecast.b_forecast import forecast_b
from .forecast.hou import HouForecaster
from .forecast.large_events import (
    TOO_LITTLE,
    Forecaster,
    day_edges,
    shift_edges,
    usual_large_energy_j,
)
from .forecast.scores import simple_warnings, track_record
from .history import History
from .indicators import Indicators
from .mine import Mine
from .outlook import Chance, Outlook
from .wording import MONITORING_IS_OUT

DAY, SHIFT = "probability_day", "probability_shift"


class ZoneModel:
    """Slow to make, and good until the end of the UTC day. `history` is the zone's own."""

    def __init__(
        self,
        history: History,
        mine: Mine,
        zone: Zone,
        now_ns: int,
        hou: HouForecaster | None = None,
    ) -> None:
        hazard = mine.hazard
        self.fitted_ns, self._mine, self._zone = now_ns, mine, zone
        self._set_j = zone.large_energy_j or hazard.large_energy_j
        self.large_energy_j = self._set_j or usual_large_energy_j(history)
        self._b_range = size_range_of(history, hazard.b_range)
        daily_b = b_series(history, history.midnights(now_ns), self._b_range)
        self._b_mean, self._b_forecast = _last(daily_b.earlier_mean), forecast_b(daily_b, hou)
        self._forecasters: dict[str, Forecaster] = {}
        if self.large_energy_j and len(history.events):
            for name, edges_ns in (
                (DAY, day_edges(history, now_ns)),
                (SHIFT, shift_edges(history, now_ns, hazard.shifts, mine.time_zone)),
            ):
                self._forecasters[name] = Forecaster(history, self.large_energy_j, edges_ns)
        self.backtests = {name: each.backtest(now_ns) for name, each in self._forecasters.items()}
        self.records = {
            name: track_record(test, simple_warnings(history, test.start_ns, self._b_range))
            for name, test in self.backtests.items()
        }

    def indicators(self, history: History) -> Indicators:
        return Indicators(history, self._mine, self._forecasters)

    def outlook(self, history: History, now_ns: int, blind: bool = False) -> Outlook:
        """`history` may be newer than the fit. While `blind`, no probability is given."""
        now = np.array([now_ns])
        blind = blind or history.outages.at(now)[0] >= 0
        hours = {SHIFT: self._mine.hazard.shift_hours, DAY: 24}
        shift, day = (self._chance(history, now, name, hours[name], blind) for name in hours)
        return Outlook(
            *(self._zone.name, now_ns, self.large_energy_j, not self._set_j, shift, day),
            recent_b(history, now_ns, self._b_range),
            self._b_mean,
            self._b_forecast,
        )

    def _chance(self, history: History, now: Ints, name: str, hours: float, blind: bool) -> Chance:
        if not (forecaster := self._forecasters.get(name)):
            return Chance(hours, reason=TOO_LITTLE)
        probability = None if blind else _last(forecaster.probability(history, now))
        reason = MONITORING_IS_OUT if blind else "" if probability else TOO_LITTLE
        base_rate = _last(self.backtests[name].base_rate)
        return Chance(hours, probability, base_rate, self.records[name], reason)


def _last(values: Floats) -> float | None:
    return float(values[-1]) if len(values) and np.isfinite(values[-1]) else None
