"""A picture of waveforms and their picks, over the stretch of time with the most picks."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..core.blocks import Trace
from ..core.errors import InputError
from ..core.picks import Pick
from ..core.streams import SensorId
from ..core.times import NS_PER_S, format_time
from ..firmware_bridge.file_index import FileIndex

_FORMATS = (".png", ".pdf", ".svg")
_MOST_STATIONS = 40
_SPAN_SAMPLES = 3000
"""Of the slowest channel."""
_COLOURS = {"P": "#c62828", "S": "#1565c0"}


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: --plot needs a name that ends in {', '.join(_FORMATS)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first.")


def draw_picks(
    index: FileIndex, codes: Mapping[SensorId, str], picks: Sequence[Pick], path: Path
) -> None:
    """`picks` are in time order."""
    start_ns, end_ns = _busiest(index, picks)
    shown = [pick for pick in picks if start_ns <= pick.time_ns < end_ns]
    traces: dict[str, list[Trace]] = {}
    for trace in index.read(start_ns, end_ns)[0]:
        if code := codes.get(trace.stream.sensor):
            traces.setdefault(code, []).append(trace)
    every = list(dict.fromkeys([pick.station for pick in shown] + sorted(traces)))
    stations = every[:_MOST_STATIONS]

    figure = Figure(figsize=(13, 2 + 0.55 * len(stations)), layout="constrained")
    axes = figure.subplots()
    for row, station in enumerate(stations):
        for trace in traces.get(station, []):
            present = trace.samples[np.isfinite(trace.samples)]
            if not present.size:
                continue
            middle = np.median(present)
            height = (trace.samples - middle) / (np.abs(present - middle).max() or 1)
            seconds = (trace.start_ns - start_ns) / NS_PER_S + np.arange(
                len(height)
            ) / trace.rate_hz
            shade, layer = ("black", 2) if trace.stream.component == "Z" else ("darkgray", 1)
            axes.plot(seconds, row - 0.45 * height, color=shade, lw=0.5, zorder=layer)
    for pick in shown:
        if pick.station in stations:
            second, row = (pick.time_ns - start_ns) / NS_PER_S, stations.index(pick.station)
            colour = _COLOURS[pick.phase]
            axes.vlines(second, row - 0.45, row + 0.45, colour, lw=1.3, zorder=3)
            label = f"{pick.phase} {pick.probability:.2f} "
            axes.text(second, row - 0.45, label, color=colour, size=7, ha="right", va="top")
    axes.set_yticks(range(len(stations)), stations, parse_math=False)
    axes.set(
        xlim=(0, (end_ns - start_ns) / NS_PER_S),
        ylim=(max(len(stations), 1) - 0.5, -0.5),
        xlabel=f"Seconds after {format_time(start_ns)}",
        title=f"{sum(pick.station in stations for pick in shown):,} of {len(picks):,} picks, "
        f"with their probabilities, on {len(stations)} of {len(every)} stations",
    )
    keys = {"Vertical": "black", "Other components": "darkgray", **_COLOURS}
    lines = [Line2D([], [], color=colour, label=label) for label, colour in keys.items()]
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=110)


def _busiest(index: FileIndex, picks: Sequence[Pick]) -> tuple[int, int]:
    slowest_hz = min(part.rate_hz for file in index.files for part in file.extents)
    span_ns = round(min(_SPAN_SAMPLES / slowest_hz, 60) * NS_PER_S)
    if not picks:
        start_ns, end_ns = index.spans()[0]
        return start_ns, min(end_ns, start_ns + span_ns)
    times = np.array([pick.time_ns for pick in picks])
    stops = np.searchsorted(times, times + span_ns)
    first = int(np.argmax(stops - np.arange(len(times))))
    return int(times[first]) - span_ns // 10, int(times[stops[first] - 1]) + span_ns // 5
