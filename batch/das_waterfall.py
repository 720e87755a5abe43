"""The waterfall of `das detect --plot`: any length of data in a fixed amount of memory."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Floats, Samples
from ..core.times import format_time
from ..node.das.band import FRAME
from ..node.das.detector import Step
from ..node.das.events import Detection
from ..node.das.onsets import mean_of_known
from ..node.das.run import Run
from .event_map import save_figure
from .pick_plot import check_plot_path

_log = logging.getLogger(__name__)

_COLUMNS, _MOST_ROWS, _MOST_PANELS = 2048, 400, 16
_JOIN_NS = 60 * 10**9
"""A longer gap starts a new panel."""
_BANDS = 5
_FEWEST_FRAMES = 48
"""A slower band would only smear a short record."""
_LABELLED = 12


@dataclass
class _Panel:
    start_ns: int
    distances_m: Floats
    column_s: float
    energy: Samples
    """The most in each column, shaped (bands, rows, columns)."""
    end_s: float = 0.0
    detections: list[Detection] = field(default_factory=list)

    def add(self, band: int, times_s: Floats, energy: Samples) -> None:
        while times_s[-1] >= _COLUMNS * self.column_s:
            halved = np.fmax(self.energy[..., ::2], self.energy[..., 1::2])
            self.energy = np.concatenate((halved, np.full_like(halved, np.nan)), axis=2)
            self.column_s *= 2
        columns = (np.maximum(times_s, 0) / self.column_s).astype(int)
        columns, starts = np.unique(columns, return_index=True)
        most = np.fmax.reduceat(energy, starts, axis=1)
        self.energy[band][:, columns] = np.fmax(self.energy[band][:, columns], most)


class Waterfall:
    def __init__(self, path: Path) -> None:
        check_plot_path(path)
        self._path = path
        self._panels: list[_Panel] = []
        self._run: Run | None = None
        self._drawn: list[int] = []
        self._full = False
        self._unit = 1.0
        """The scale of the panel's first run, to which later runs are brought."""

    def add(self, step: Step) -> None:
        run = step.run
        if run is not self._run:
            self._start(run)
        if self._full:
            return
        panel = self._panels[-1]
        bins = list(range(0, run.layout.bins, -(-run.layout.bins // _MOST_ROWS)))
        now_s = (run.time_of(run.done) - panel.start_ns) * 1e-9
        for number, band in enumerate(run.bands[:_BANDS]):
            first, self._drawn[number] = self._drawn[number], band.energy.end
            if first < band.energy.end and (not number or band.energy.end >= _FEWEST_FRAMES):
                # A slow band's frame covers several columns.
                repeats = max(1, round(FRAME / band.rate_hz / panel.column_s + 0.49))
                frames = np.arange(first * repeats, band.energy.end * repeats) / repeats
                times_s = now_s - run.done / run.rate_hz + frames * FRAME / band.rate_hz
                energy = band.energy.read(bins, first, band.energy.end).repeat(repeats, axis=1)
                energy *= np.float32(self._unit / run.binner.scale if run.binner.scale else 0) ** 2
                panel.add(number, times_s + 1e-6, energy)
        panel.end_s = now_s
        panel.detections += step.ended

    def save(self) -> None:
        columns = 1 if len(self._panels) <= 2 else 2
        rows = -(-len(self._panels) // columns)
        figure = Figure(figsize=(12, 0.8 + (4.5 if rows == 1 else 3) * rows), layout="constrained")
        for number, panel in enumerate(self._panels, start=1):
            axes = figure.add_subplot(rows, columns, number)
            figure.colorbar(_draw(axes, panel), ax=axes, label="Over background, dB", pad=0.01)
        save_figure(figure, self._path)

    def _start(self, run: Run) -> None:
        self._run, self._drawn = run, [0] * _BANDS
        distances_m = run.layout.bin_distances_m[:: -(-run.layout.bins // _MOST_ROWS)]
        start_ns = run.time_of(run.raw.start) - round(run.raw.start * 1e9 / run.rate_hz)
        if self._panels and np.array_equal(distances_m, self._panels[-1].distances_m):
            end_ns = self._panels[-1].start_ns + self._panels[-1].end_s * 1e9
            if -1e6 <= start_ns - end_ns <= _JOIN_NS:
                return
        if len(self._panels) < _MOST_PANELS:
            energy = np.full((_BANDS, len(distances_m), _COLUMNS), np.nan, np.float32)
            self._panels.append(_Panel(start_ns, distances_m, FRAME / run.bands[0].rate_hz, energy))
            self._unit = run.binner.scale or 1.0
        elif not self._full:
            self._full = True
            _log.warning("The plot shows only the first %d stretches of data.", _MOST_PANELS)


def _draw(axes: Any, panel: _Panel) -> Any:
    energy = panel.energy[..., : max(1, int(panel.end_s / panel.column_s))]
    ranks = np.isfinite(energy).sum(axis=2, keepdims=True) // 4
    background = np.take_along_axis(np.sort(energy, axis=2), ranks, axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        level_db = 10 * np.log10(mean_of_known(energy / background, axis=0))
    times_s = np.arange(energy.shape[2]) * panel.column_s
    low_db, high_db = np.quantile(np.nan_to_num(level_db, neginf=0), (0.2, 0.995))
    image = axes.pcolormesh(
        *(times_s, panel.distances_m, level_db),
        **{"cmap": "Greys", "vmin": low_db, "vmax": max(high_db, low_db + 10), "rasterized": True},
    )
    for found in panel.detections:
        start_s = (found.time_ns - panel.start_ns) * 1e-9
        axes.axvline(start_s, color="tab:red", linewidth=1)
        axes.axvspan(start_s, start_s + found.duration_s, 0.98, 1, color="tab:red")
        if len(panel.detections) <= _LABELLED:
            axes.annotate(
                f"{found.score:.1f}",
                (start_s, 0.95),
                xycoords=("data", "axes fraction"),
                xytext=(5, -2),
                textcoords="offset points",
                va="top",
                color="tab:red",
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
            )
    axes.set(xlim=(0, panel.end_s), ylabel="Along the fibre, m", facecolor="lightyellow")
    axes.set_xlabel(f"Seconds from {format_time(panel.start_ns)}")
    axes.set_title(f"Detections, with their scores: {len(panel.detections)}", loc="left")
    return image
