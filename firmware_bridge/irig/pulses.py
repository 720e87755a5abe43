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
_EDGE_REACH = 0.1
_CANDIDATE_CYCLES = np.arange(-3, 4) / 2
_MARGIN = 1.0
"""Elements that are read on either side of a group."""
_FEWEST_SAMPLES_PER_ELEMENT = 4.9
_LEAST_RATE_HZ_OF_CARRIER = {0: 0, 100: 400, 1000: 2490}


@dataclass(frozen=True, slots=True)
class Kind:
    letter: str
    carrier_hz: int = 0
    """Zero for a level shift."""
    sign: int = 1

    @property
    def element_s(self) -> float:
        return 0.01 if self.letter == "B" else 0.1

    @property
    def timed_by_carrier(self) -> bool:
        """With more than ten cycles to an element, the level can't show which one starts it."""
        return round(self.carrier_hz * self.element_s) == 10

    def readable_at(self, rate_hz: float) -> bool:
        return (
            rate_hz * self.element_s >= _FEWEST_SAMPLES_PER_ELEMENT
            and rate_hz >= _LEAST_RATE_HZ_OF_CARRIER[self.carrier_hz]
        )


KINDS = (
    *(Kind("B", 1000), Kind("B"), Kind("B", sign=-1)),
    *(Kind("E", 100), Kind("E", 1000), Kind("E"), Kind("E", sign=-1)),
)


@dataclass(frozen=True, slots=True)
class Group:
    symbols: str
    """Of 0, 1, P for a marker and x for what is no element."""
    edges: Floats
    """The sample at which each element starts."""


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
        # A bare step is known only to half a sample, so that much around it tells nothing.
        blur = 0.0 if self._cycle else 0.5 / self._period
        inset = 0.0 if kind.timed_by_carrier else 0.03
        middle = [(0.2 + blur, 0.5 - blur), (0.5 + blur, 0.8 - blur)]
        parts = [(inset, 0.2 - inset), *middle, (0.8 + inset, 1 - inset)]
        self._parts = np.array([*parts, (-_EDGE_REACH, _EDGE_REACH)]) * self._period
        """High in all, high in a one, high in a marker, low in all, and across the start."""
        self._widths = self._parts[:, 1] - self._parts[:, 0]
        if self._cycle:
            self._mixer = np.exp(-2j * np.pi * np.arange(self._length) / self._cycle)
            self._gain = float(self._signal(self._mixer.imag).std() / self._mixer.imag.std())

    def push(self, values: Floats) -> list[Group]:
        self._values = np.concatenate((self._values, values))
        groups: list[Group] = []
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
            Group(group.symbols[:count], group.edges[:count])
            for group, count in zip(groups, whole, strict=True)
        ]

    def _read(self, values: Floats) -> Group:
        period, signal = self._period, self._signal(values)
        sums = np.concatenate(([0.0], np.cumsum(signal * self._mixer if self._cycle else signal)))
        expected = self._next - self._start
        # Only at an element's start is the level always low before and high after.
        totals = np.interp(expected + self._grid, self._places, sums)
        fifths = self._level(totals[4:] - totals[:-4])
        steps = (fifths[4:-1] - fifths[:-5]).reshape(GROUP, _SHIFT_STEPS).sum(axis=0)
        starts = expected + (int(steps.argmax()) / _SHIFT_STEPS - 0.5) * period + self._elements

        totals = np.interp(starts[:, None, None] + self._parts, self._places, sums)
        parts = self._level(totals[..., 1] - totals[..., 0]) / self._widths
        high, low = parts[:, 0].sum() / GROUP, parts[:, 3].sum() / GROUP
        swing = max(high - low, 1e-30)
        longer = parts[:, 1:3] - (high + low) / 2
        # Lenient, since a drifting clock moves some steps of a group by a whole sample.
        sound = (np.minimum(parts[:, 0] - low, high - parts[:, 3]) > 0.15 * swing).tolist()
        symbols = "".join(
            _symbol(*pair) if good else "x"
            for pair, good in zip(longer.tolist(), sound, strict=True)
        )
        share = (parts[:, 4] - low) / swing
        edges = starts + (0.5 - share.clip(-1, 2)) * self._widths[4]
        if self._kind.timed_by_carrier:
            phases = np.angle(totals[:, 3, 1] - totals[:, 0, 0])
            rising = -(phases / (2 * np.pi) + 0.25) * self._cycle
            rising = starts + np.unwrap(rising - starts, period=self._cycle)
            rising += round(float((edges - rising).sum()) / GROUP / self._cycle) * self._cycle
            # The filter blurs the step, and is worth that only where hum lies near the carrier.
            step, gain = (signal, 1.0) if self._kind.letter == "E" else (values, self._gain)
            edges = self._likeliest_crossings(step, rising, (high + low) / gain)
        self._next = self._start + float(starts[-1]) + period
        return Group(symbols, self._start + edges)

    def _signal(self, values: Floats) -> Floats:
        if not self._cycle:
            return values if self._kind.sign > 0 else -values
        # The mean over one cycle is the offset and the hum. Taking it away shifts no phase.
        sums = np.concatenate(([0.0], np.cumsum(values)))
        centres, half = self._places[1:] - 0.5, self._cycle / 2
        ahead, behind = (np.interp(centres + by, self._places, sums) for by in (half, -half))
        carrier: Floats = values - (ahead - behind) / self._cycle
        return carrier

    def _likeliest_crossings(self, signal: Floats, rising: Floats, halfway: float) -> Floats:
        """Of the zero crossings near `rising`, those at which the amplitude passes `halfway`.

        On swapped wires they are falling ones.
        """
        reach = round(2 * self._cycle)
        near = np.rint(rising).astype(int)[:, None] + np.arange(-reach, reach + 1)
        cycles = (near - rising[:, None]) / self._cycle
        unit = np.sin(2 * np.pi * cycles)
        seen = signal.take(near, mode="clip")
        excess = (seen - seen[:, 1:].mean(axis=1, keepdims=True) - halfway * unit) * unit
        scores = (cycles.ravel() > _CANDIDATE_CYCLES[:, None]) @ excess.ravel()
        crossings: Floats = rising + _CANDIDATE_CYCLES[scores.argmax()] * self._cycle
        return crossings

    def _level(self, totals: NDArray[Any]) -> Floats:
        return np.abs(totals) if self._cycle else totals


def _symbol(middle: float, late: float) -> str:
    """The likeliest, from how far two parts of the element lie above the halfway level."""
    if late > 0 and middle + late > 0:
        return "P"
    return "1" if middle > 0 else "0"
