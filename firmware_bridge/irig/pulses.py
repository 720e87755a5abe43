"""Reads the elements of one kind of IRIG signal, ten at a time.

An element starts high and ends low, and is high for 0.2 (a zero), 0.5 (a one) or 0.8 (a marker) of
its length. Levels are means over whole parts of an element, which noise and hum hardly move.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats

GROUP = 10
_SHIFT_STEPS = 20
_PARTS = np.array([0, 0.2, 0.5, 0.8, 1])
_EDGE_REACH = 0.1
_MARGIN = 1.0
"""Elements that are read on either side of a group."""
_FEWEST_SAMPLES_PER_ELEMENT = 4.9
_FEWEST_SAMPLES_PER_CYCLE = 2.3


@dataclass(frozen=True, slots=True)
class Kind:
    letter: str
    carrier_hz: float = 0.0
    """Zero for a level shift."""
    sign: int = 1

    @property
    def element_s(self) -> float:
        return 0.01 if self.letter == "B" else 0.1

    def readable_at(self, rate_hz: float) -> bool:
        return (
            rate_hz * self.element_s >= _FEWEST_SAMPLES_PER_ELEMENT
            and rate_hz >= _FEWEST_SAMPLES_PER_CYCLE * self.carrier_hz
        )

    def __str__(self) -> str:
        form = f"{self.carrier_hz:g} Hz carrier" if self.carrier_hz else "level shift"
        return f"IRIG-{self.letter}, {form}"


KINDS = (
    *(Kind("B", 1000), Kind("B"), Kind("B", sign=-1)),
    *(Kind("E", 100), Kind("E", 1000), Kind("E"), Kind("E", sign=-1)),
)


@dataclass(frozen=True, slots=True)
class Group:
    symbols: str
    """Of 0, 1, P for a marker and x for what is no element."""
    edges: Floats
    """The sample at which each element starts, by its level."""
    crossings: Floats
    """For each element, a sample at which the carrier rises through zero."""


class PulseReader:
    """Sample n stands for the time from n - 0.5 to n + 0.5, so a bare step lies between two."""

    def __init__(self, kind: Kind, rate_hz: float, first_sample: int) -> None:
        self._kind = kind
        self._period = rate_hz * kind.element_s
        self._cycle = rate_hz / kind.carrier_hz if kind.carrier_hz else 0.0
        self._next = first_sample + 0.5 * self._period
        """About where the next element starts."""
        self._start = first_sample
        self._values: Floats = np.empty(0)
        self._length = int((GROUP + 2 * _MARGIN) * self._period) + 2
        self._places = np.arange(self._length + 1) - 0.5
        self._elements = np.arange(GROUP) * self._period
        self._grid = (np.arange(_SHIFT_STEPS * GROUP + 9) / _SHIFT_STEPS - 0.7) * self._period
        if self._cycle:
            self._mixer = np.exp(-2j * np.pi * np.arange(self._length) / self._cycle)

    def push(self, values: Floats) -> list[Group]:
        self._values = np.concatenate((self._values, values))
        groups = []
        while True:
            offset = max(int(self._next - _MARGIN * self._period) - self._start, 0)
            if offset + self._length > len(self._values):
                return groups
            self._values, self._start = self._values[offset:], self._start + offset
            groups.append(self._read(self._values[: self._length]))

    def finish(self) -> list[Group]:
        """The last elements, as far as they are whole."""
        end = self._start + len(self._values)
        groups = self.push(np.full(2 * self._length, self._values[-1:].sum()))
        whole = [int(np.sum(group.edges + 0.9 * self._period < end)) for group in groups]
        return [
            Group(group.symbols[:count], group.edges[:count], group.crossings[:count])
            for group, count in zip(groups, whole, strict=True)
        ]

    def _read(self, values: Floats) -> Group:
        period, sums = self._period, self._running_sums(values)
        expected = self._next - self._start
        # Only at an element's start is the level always low before and high after.
        totals = np.interp(expected + self._grid, self._places, sums)
        fifths = self._level(totals[4:] - totals[:-4])
        steps = (fifths[4:-1] - fifths[:-5]).reshape(GROUP, _SHIFT_STEPS).sum(axis=0)
        starts = expected + (int(steps.argmax()) / _SHIFT_STEPS - 0.5) * period + self._elements

        places = starts[:, None] + np.append(_PARTS, (-_EDGE_REACH, _EDGE_REACH)) * period
        totals = np.interp(places, self._places, sums)
        parts = self._level(totals[:, 1:5] - totals[:, :4]) / (np.diff(_PARTS) * period)
        high, low = parts[:, 0].sum() / GROUP, parts[:, 3].sum() / GROUP
        swing = max(high - low, 1e-30)
        longer = parts[:, 1:3] - (high + low) / 2
        sound = (parts[:, 0] - parts[:, 3] > 0.1 * swing).tolist()
        symbols = "".join(
            _symbol(*pair) if good else "x"
            for pair, good in zip(longer.tolist(), sound, strict=True)
        )
        across = 2 * _EDGE_REACH * period
        share = (self._level(totals[:, 6] - totals[:, 5]) / across - low) / swing
        edges = self._start + starts + (0.5 - share.clip(-1, 2)) * across
        phases = np.angle(totals[:, 4] - totals[:, 0])
        crossings = self._start - (phases / (2 * np.pi) + 0.25) * self._cycle
        if self._cycle:
            crossings += np.rint((edges - crossings) / self._cycle) * self._cycle
        self._next = self._start + float(starts[-1]) + period
        return Group(symbols, edges, crossings)

    def _running_sums(self, values: Floats) -> NDArray[Any]:
        sums = np.concatenate(([0.0], np.cumsum((values - values[0]) * self._kind.sign)))
        if not self._cycle:
            return sums
        # The mean over one cycle is the offset and the hum. Taking it away shifts no phase.
        centres, half = self._places[1:] - 0.5, self._cycle / 2
        ahead, behind = (np.interp(centres + by, self._places, sums) for by in (half, -half))
        carrier = values - values[0] - (ahead - behind) / self._cycle
        return np.concatenate(([0.0], np.cumsum(carrier * self._mixer)))

    def _level(self, totals: NDArray[Any]) -> Floats:
        return np.abs(totals) if self._cycle else totals


def _symbol(middle: float, late: float) -> str:
    """The likeliest, from how far two parts of the element lie above the halfway level."""
    if late > 0 and middle + late > 0:
        return "P"
    return "1" if middle > 0 else "0"
