"""Band power by stretch of fibre, and when machinery runs beside each."""

from collections import deque

import numpy as np

from ...core.arrays import Floats
from ...core.fibre_messages import MachineryReport, StretchPower
from ...core.times import NS_PER_S
from .band import FRAME
from .filters import EDGES
from .onsets import mean_of_known
from .run import STEP_S, Run

_STRETCH_M = 100.0
_MOST_STRETCHES = 100
_REPORT_NS = 30 * NS_PER_S
_ON_DB, _OFF_DB = 6.0, 3.0
_STEPS = round(8 / STEP_S)
"""A state must hold this long, which an event's shaking does not."""
_FLOOR_HOURS = 24
_QUIET_SPREAD_DB = 10.0


class MachineryMonitor:
    """On is 6 dB over the quietest that a stretch has been in a day. It outlasts gaps."""

    def __init__(self, run: Run) -> None:
        self._fibre = run.fibre
        self._rates_hz = [band.rate_hz for band in run.bands[::-2]]
        distances_m = run.layout.bin_distances_m
        length_m = max(_STRETCH_M, np.ptp(distances_m) / _MOST_STRETCHES)
        numbers = (distances_m - distances_m[0]) // length_m
        self._bins = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1)
        self._spans_m = [distances_m[bins[[0, -1]]].round(1).tolist() for bins in self._bins]
        # Padded with a row that reads as NaN, so that one sort finds every stretch's median.
        self._table = np.full((len(self._bins), max(map(len, self._bins))), -1)
        for row, bins in zip(self._table, self._bins, strict=True):
            row[: len(bins)] = bins
        self._recent: deque[tuple[int, Floats]] = deque(maxlen=_STEPS)
        self._floors: dict[int, Floats] = {}
        self._on_since: dict[int, int] = {}
        self._periods: list[list[tuple[int, int]]] = [[] for _ in self._bins]
        self._powers: list[Floats] = []
        self._start_ns: int | None = None
        self._end_ns = 0

    def look(self, run: Run) -> list[MachineryReport]:
        """After each step of a run."""
        start_ns, end_ns = run.time_of(run.done - run.latest.shape[1]), run.time_of(run.done)
        if end_ns <= start_ns or not run.binner.scale:
            return []
        reports = self.finish() if abs(start_ns - self._end_ns) > _REPORT_NS else []
        self._start_ns = start_ns if self._start_ns is None else self._start_ns
        self._end_ns = end_ns
        power = np.array([self._power(run, rate_hz) for rate_hz in self._rates_hz]).T
        self._powers.append(power)
        self._recent.append((start_ns, 10 * np.log10(power)))
        if len(self._recent) == _STEPS:
            self._switch()
        return reports + (self._report() if end_ns - self._start_ns >= _REPORT_NS else [])

    def finish(self) -> list[MachineryReport]:
        reports = self._report()
        self._recent.clear()
        self._on_since.clear()
        return reports

    def _power(self, run: Run, rate_hz: float) -> Floats:
        """The median over each stretch's bins, so that a fading channel is no machine."""
        band = next((band for band in run.bands if band.rate_hz == rate_hz), None)
        if band is None:
            return np.full(len(self._bins), np.nan)
        frames = max(1, (run.latest.shape[1] >> band.halvings) // FRAME)
        rows = list(range(run.layout.bins))
        energy = mean_of_known(band.energy.read(rows, band.energy.end - frames, band.energy.end))
        ordered = np.sort(np.append(energy, np.nan)[self._table], axis=1)
        middles = ordered[np.arange(len(ordered)), np.isfinite(ordered).sum(axis=1) // 2]
        return np.asarray(middles / FRAME / run.binner.scale**2)

    def _switch(self) -> None:
        since_ns = self._recent[0][0]
        levels_db = np.array([level for _, level in self._recent])
        steady_db, hour = np.median(levels_db, axis=0), since_ns // (3600 * NS_PER_S)
        if not self._floors:
            # A machine may be running already.
            quiet_db = np.sort(steady_db, axis=0)[len(steady_db) // 4]
            steady_db = np.fmin(steady_db, quiet_db + _QUIET_SPREAD_DB)
        self._floors[hour] = np.fmin(self._floors.get(hour, steady_db), steady_db)
        self._floors = {h: f for h, f in self._floors.items() if 0 <= hour - h < _FLOOR_HOURS}
        floor_db = np.fmin.reduce(list(self._floors.values()))
        over_db = np.fmax.reduce(levels_db - floor_db, axis=2)
        for stretch in np.flatnonzero((over_db > _ON_DB).all(axis=0)).tolist():
            self._on_since.setdefault(stretch, since_ns)
        quiet = ~(over_db > _OFF_DB)
        for stretch in np.flatnonzero(quiet[0] & (quiet.mean(axis=0) >= 0.5)).tolist():
            if stretch in self._on_since:
                self._periods[stretch].append((self._on_since.pop(stretch), since_ns))

    def _report(self) -> list[MachineryReport]:
        if self._start_ns is None:
            return []
        powers = np.array(self._powers)
        with np.errstate(divide="ignore", invalid="ignore"):
            levels_db = 10 * np.log10(np.nansum(powers, axis=0) / np.isfinite(powers).sum(axis=0))
        stretches = []
        for number, (span_m, row) in enumerate(zip(self._spans_m, levels_db, strict=True)):
            running, self._periods[number] = self._periods[number], []
            if number in self._on_since:
                running.append((self._on_since[number], self._end_ns))
            power_db = tuple(round(float(db), 1) if np.isfinite(db) else None for db in row)
            stretches.append(StretchPower(span_m[0], span_m[1], power_db, tuple(running)))
        bands_hz = tuple((rate * EDGES[0], rate * EDGES[1]) for rate in self._rates_hz)
        start_ns, self._start_ns, self._powers = self._start_ns, None, []
        return [MachineryReport(self._fibre, start_ns, self._end_ns, bands_hz, tuple(stretches))]
