"""What the networks learn from: each day's parts so far, and the parts' next three values."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...hub.hazard.forecast.b_forecast import without_gaps
from ...hub.hazard.forecast.hou import HORIZON_DAYS, LEAST_DAYS, LONGEST_WINDOW, recent_parts


@dataclass(frozen=True, eq=False)
class Examples:
    days: Ints
    """The last day that each input holds, as an index into the series."""
    inputs: Floats
    """By example, part and day."""
    targets: Floats
    """By example, part and days ahead. The parts sum to the true b."""

    @classmethod
    def of(cls, series: Floats, parts_by_day: dict[int, Floats]) -> Self:
        """Only days that have a b-value, as do the three after them."""
        ahead = range(1, HORIZON_DAYS + 1)
        days = [
            day
            for day in range(LEAST_DAYS - 1, len(series) - HORIZON_DAYS)
            if np.isfinite(series[day : day + 1 + HORIZON_DAYS]).all()
        ]
        inputs = [parts_by_day[day][:, -LONGEST_WINDOW:] for day in days]
        targets = [np.stack([parts_by_day[day + n][:, -1] for n in ahead], 1) for day in days]
        return cls(np.array(days, dtype=np.int64), np.array(inputs), np.array(targets))

    def __getitem__(self, rows: Mask) -> Self:
        return type(self)(self.days[rows], self.inputs[rows], self.targets[rows])

    def split(self, first_later_day: int) -> tuple[Self, Self]:
        """No target of the earlier examples lies on or after that day."""
        earlier = self[self.days + HORIZON_DAYS < first_later_day]
        return earlier, self[self.days + 1 >= first_later_day]


def past_only_examples(series: Floats) -> Examples:
    """The series is decomposed afresh for each day, as it must be in service."""
    filled = without_gaps(series)
    days = (day for day in range(LEAST_DAYS - 1, len(series)) if np.isfinite(series[day]))
    return Examples.of(series, {day: recent_parts(filled[: day + 1]) for day in days})
