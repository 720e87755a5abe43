"""The probability of a large event in a coming period, always from earlier events alone."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from ....core.arrays import Floats, Ints, Mask
from ....core.times import from_datetime, to_datetime
from ..history import DAY_NS, History
from .logistic import Logistic, fit_logistic
from .rates import log_rates, weekly_rhythm

LEAST_DAYS = 5
LEAST_EVENTS = 10
TOO_LITTLE = f"a forecast needs {LEAST_DAYS} monitored days and {LEAST_EVENTS} sized events"
_LEAST_COVERAGE = 0.75
"""A period without a large event counts as one only if this much of it was monitored."""
_REFIT_DAYS = 7
_DAILY_REFITS = 60
_MEMORY_DAYS = 1100


@dataclass(frozen=True)
class Design:
    """The defaults were chosen on Elk Creek's 2010 by `benchmarks/large_events.py`."""

    half_lives_days: tuple[float, ...] = (0.125, 1, 7)
    decades_below: tuple[float, ...] = (0, 1, 2)
    """Rates are of all events, and of those within so many powers of ten of large."""
    prior_slope: float = 1.0
    """Before any data, the odds are taken to go as this power of the rates."""
    strength: float = 30.0


DESIGN = Design()


@dataclass(frozen=True, eq=False)
class Backtest:
    """One row a period. A probability is NaN where there was too little history."""

    energy_j: float
    start_ns: Ints
    end_ns: Ints
    probability: Floats
    base_rate: Floats
    """The share of earlier monitored periods that had a large event."""
    happened: Mask
    judged: Mask
    """The period had a large event, or was monitored well enough to say that it had none."""


class Forecaster:
    """Learns from the periods between `edges_ns`, and is refitted as they go by."""

    def __init__(
        self, history: History, energy_j: float, edges_ns: Ints, design: Design = DESIGN
    ) -> None:
        self._energy_j, self._edges_ns, self._design = energy_j, edges_ns, design
        self._first_day = history.start_ns // DAY_NS
        self._sized_ns = history.events.time_ns[np.isfinite(history.events.energy_j)]
        self._lengths_ns = np.diff(edges_ns)
        self._usual_ns = int(self._lengths_ns[:6].mean())
        ends_ns = edges_ns[1:]
        self._features = self._features_at(history, edges_ns[:-1], self._lengths_ns)
        large = history.events.energy_j >= energy_j
        self._happened = history.sums(large, ends_ns, self._lengths_ns) > 0
        self._history = history
        self._models: dict[int, Logistic | None] = {}

    def backtest(self, end_ns: int) -> Backtest:
        """The period that `end_ns` cuts short is judged only if it has had its large event."""
        starts_ns, ends_ns = self._edges_ns[:-1], self._edges_ns[1:]
        seen = (end_ns - starts_ns >= _LEAST_COVERAGE * self._lengths_ns) | self._happened
        probability = self._predict(starts_ns, self._features)
        judged = self._judged(slice(None), end_ns) & seen
        columns = (probability, self._base_rate(starts_ns), self._happened, judged)
        return Backtest(self._energy_j, starts_ns, ends_ns, *columns)

    def probability(self, history: History, times_ns: Ints) -> Floats:
        """For one period from each ordered time. `history` may be newer than the fit."""
        return self._predict(times_ns, self._features_at(history, times_ns, self._usual_ns))

    def _judged(self, rows: slice, known_ns: int | None) -> Mask:
        ends_ns, lengths_ns = self._edges_ns[1:][rows], self._lengths_ns[rows]
        watched = self._history.coverage(ends_ns, lengths_ns, known_ns) >= _LEAST_COVERAGE
        return watched | self._happened[rows]

    def _base_rate(self, times_ns: Ints) -> Floats:
        over = np.searchsorted(self._edges_ns[1:], times_ns, side="right")
        hits = np.concatenate([[0], np.cumsum(self._happened)])[over]
        at_first, in_the_end = (self._judged(slice(None), known_ns) for known_ns in (None, 2**62))
        # A period that looked quiet stops counting once its silence turns out to be an outage.
        doubted_ns = self._history.outages.known_from_ns(self._edges_ns[1:][at_first & ~in_the_end])
        judged = np.concatenate([[0], np.cumsum(at_first)])[over]
        judged -= np.searchsorted(doubted_ns, times_ns)
        return np.where(judged > 0, (hits + 0.5) / (judged + 1), np.nan)

    def _features_at(self, history: History, times_ns: Ints, horizon_ns: int | Ints) -> Floats:
        design = self._design
        energies_j = (0.0, *(self._energy_j / 10**decades for decades in design.decades_below))
        rates = log_rates(history, times_ns, energies_j, design.half_lives_days)
        return np.hstack([rates, weekly_rhythm(history, times_ns, horizon_ns)])

    def _predict(self, times_ns: Ints, features: Floats) -> Floats:
        first_day = self._first_day
        days = times_ns // DAY_NS - first_day
        weekly = days - (days - _DAILY_REFITS) % _REFIT_DAYS
        fit_days = np.where(days < _DAILY_REFITS, days, weekly)
        probability = np.full(len(times_ns), np.nan)
        for fit_day in np.unique(fit_days).tolist():
            rows = np.flatnonzero(fit_days == fit_day)
            if model := self._model(first_day + fit_day):
                probability[rows] = model.probability(features[rows])
                continue
            # History may have become enough since the last weekly fit was due.
            for row in rows:
                if model := self._model(first_day + int(days[row])):
                    probability[row] = model.probability(features[row : row + 1])[0]
        return probability

    def _model(self, day: int) -> Logistic | None:
        if day not in self._models:
            self._models[day] = self._fit(day * DAY_NS)
        return self._models[day]

    def _fit(self, now_ns: int) -> Logistic | None:
        over = int(np.searchsorted(self._edges_ns[1:], now_ns, side="right"))
        # The first period has nothing before it to learn from.
        first = max(1, over - round(_MEMORY_DAYS * DAY_NS / self._usual_ns))
        rows = first + np.flatnonzero(self._judged(slice(first, over), now_ns))
        if self._lengths_ns[rows].sum() < (LEAST_DAYS - 1) * DAY_NS or not len(rows):
            return None
        if np.searchsorted(self._sized_ns, now_ns) < LEAST_EVENTS:
            return None
        rates = self._features.shape[1] - 2
        slope = self._design.prior_slope
        prior = np.append(np.full(rates, slope / rates), [slope, -slope / 2])
        features, outcomes = self._features[rows], self._happened[rows]
        return fit_logistic(features, outcomes, prior, self._design.strength)


def day_edges(history: History, end_ns: int) -> Ints:
    """UTC midnights, from the start of the first day to the end of the one that holds `end_ns`."""
    return history.midnights(max(end_ns, history.start_ns) + DAY_NS)


def shift_edges(history: History, end_ns: int, starts: tuple[time, ...], zone: tzinfo) -> Ints:
    """The starts of shifts on the mine's clocks, to the end of the one that holds `end_ns`."""
    end_ns = max(end_ns, history.start_ns)
    first = to_datetime(history.start_ns).date() - timedelta(days=2)
    days = [first + timedelta(days=n) for n in range((end_ns - history.start_ns) // DAY_NS + 6)]
    moments = (datetime.combine(day, start, zone) for day in days for start in starts)
    edges_ns = np.unique(np.fromiter(map(from_datetime, moments), np.int64))
    first_row, last_row = np.searchsorted(edges_ns, [history.start_ns, end_ns], side="right")
    return edges_ns[first_row - 1 : last_row + 1]


def usual_large_energy_j(history: History) -> float | None:
    """A round energy that at most a third of the days, and a tenth of the events, reach."""
    sized = np.isfinite(history.events.energy_j)
    energy_j, days = history.events.energy_j[sized], history.events.time_ns[sized] // DAY_NS
    if len(energy_j) < LEAST_EVENTS:
        return None
    daily_j = np.maximum.reduceat(energy_j, np.flatnonzero(np.diff(days, prepend=days[0] - 1)))
    daily_j = np.append(daily_j, np.zeros(days[-1] - days[0] + 1 - len(daily_j)))
    least_j = max(np.quantile(daily_j, 2 / 3), np.quantile(energy_j, 0.9))
    decade_j = 10.0 ** np.floor(np.log10(least_j))
    rounds_j = [float(f"{decade_j * m:.0e}") for m in (10, 5, 2, 1)]
    enough = (each for each in rounds_j if each >= least_j and (energy_j >= each).sum() >= 5)
    return next(enough, float(f"{least_j:.0e}"))
