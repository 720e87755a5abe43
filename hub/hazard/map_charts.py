"""The hazard map and the charts of Lurka's clusters."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from .clusters import Clustering
from .figures import GREY, INK, RED, Figure, Trace, axis, dots, figure, moments, numbers, plain
from .hazard_map import HazardMap
from .wording import clock, scientific

_SAMPLE = 2500
_HEAT = [[0, "#fffbe6"], [0.35, "#fed976"], [0.7, "#f0642f"], [1, "#80001f"]]
_SIGNED = [[0, "#5b9bd0"], [0.5, "#ffffff"], [1, "#e8695a"]]
_PALETTE = ("#2166ac", "#1b9e77", "#7570b3", "#a6761d", "#17becf", "#e377c2", "#66a61e")


def map_chart(
    heat: HazardMap, plans: Sequence[Floats], zones: Mapping[str, Sequence[Floats]], zone: tzinfo
) -> Figure:
    """`zones` gives each name's polygons."""
    shown = np.log10(np.where(heat.relative >= 0.01, heat.relative, np.nan))
    bar = {"tickvals": [-2, -1, 0], "ticktext": ["1%", "10%", "peak"], "thickness": 12}
    traces: list[Trace] = [
        {"type": "heatmap", "x": _metres(heat.x), "y": _metres(heat.y), "hoverinfo": "x+y"}
        | {"z": [numbers(row, 2) for row in shown], "zmin": -2, "zmax": 0}
        | {"colorscale": _HEAT, "colorbar": bar}
    ]
    if plans:
        traces.append(_lines("Plan", plans, color="#5c6670", width=0.7))
    for name, polygons in zones.items():
        closed = [np.vstack([corners, corners[:1]]) for corners in polygons]
        colour = _PALETTE[len(traces) % len(_PALETTE)]
        traces += [_lines(plain(name), closed, color=colour, width=2.5)] if closed else []
    if len(large := heat.largest):
        pairs = zip(large.time_ns.tolist(), large.energy_j.tolist(), strict=True)
        text = [f"{clock(time_ns, zone)}: {scientific(energy_j)} J" for time_ns, energy_j in pairs]
        x, y = _metres(large.x), _metres(large.y)
        marks = dots("Largest events", x, y, color=INK, size=8, symbol="circle-open")
        traces.append(marks | {"text": text})
    x_axis, y_axis = _plan_axes()
    rows, columns = np.nonzero(np.isfinite(shown))
    for along, places in ((x_axis, [heat.x[columns], large.x]), (y_axis, [heat.y[rows], large.y])):
        if len(seen := np.concatenate(places)):
            margin_m = 0.1 * np.ptp(seen) + 1
            along["range"] = _metres(np.array([seen.min() - margin_m, seen.max() + margin_m]))
    return figure(traces, x_axis, y_axis, 520)


def cluster_charts(found: Clustering, zone: tzinfo) -> tuple[Figure, Figure]:
    """In plan, and along the longer axis against time. Each shows a sample of the events."""
    rows = slice(None, None, -(-len(found.events) // _SAMPLE))
    sample, clusters = found.events[rows], found.clusters
    colours = [RED if c.flagged else _PALETTE[c.number % len(_PALETTE)] for c in clusters]
    look = {"color": [colours[n - 1] for n in found.number[rows]], "size": 4, "opacity": 0.45}

    def traces(
        x: list[str] | list[float | None], y: Floats, at: list[tuple[object, float]]
    ) -> list[Trace]:
        links = [at[n - 1] if n else (None, None) for chain in found.chains for n in (*chain, 0)]
        edges = {"width": 2, "color": [RED if c.flagged else GREY for c in clusters]}
        shapes = ["diamond" if c.flagged else "circle" for c in clusters]
        centres = dots("", [p[0] for p in at], [p[1] for p in at], size=21, color="#fff")
        centres["marker"] |= {"line": edges, "symbol": shapes}
        return [
            dots("Events", x, _metres(y), **look) | {"hoverinfo": "skip"},
            {"type": "scatter", "mode": "lines", "line": {"color": INK, "width": 1.5}}
            | {"x": [p[0] for p in links], "y": [p[1] for p in links], "hoverinfo": "skip"},
            centres | {"mode": "markers+text", "text": [str(c.number) for c in clusters]},
        ]

    in_plan = traces(_metres(sample.x), sample.y, [(c.x, c.y) for c in clusters])
    name = "x" if np.var([c.x for c in clusters]) >= np.var([c.y for c in clusters]) else "y"
    middles = moments([c.middle_ns for c in clusters], zone)
    at: list[tuple[object, float]] = [
        (middles[n], getattr(c, name)) for n, c in enumerate(clusters)
    ]
    in_time = traces(moments(sample.time_ns, zone), getattr(sample, name), at)
    along = axis(f"{name} (m)", tickformat="d")
    return (
        figure(in_plan, *_plan_axes(), 460, showlegend=False),
        figure(in_time, axis(f"Time ({zone})", type="date"), along, 360, showlegend=False),
    )


def residual_chart(found: Clustering) -> Figure:
    """The table of energy level by cluster: counts, with the adjusted residual under each."""
    edges = [scientific(edge_j) for edge_j in found.levels_j]
    between = [f"{low} to {high} J" for low, high in pairwise(edges)]
    levels = [f"under {edges[0]} J", *between, f"{edges[-1]} J and over"]
    counts, residuals = found.table.counts.tolist(), found.table.residuals.tolist()
    text = [
        [f"{count}<br>{residual:+.1f}" for count, residual in zip(*rows, strict=True)]
        for rows in zip(counts, residuals, strict=True)
    ]
    trace: Trace = {"type": "heatmap", "x": [c.number for c in found.clusters], "y": levels}
    trace |= {"z": [numbers(row) for row in residuals], "zmin": -6, "zmax": 6, "showscale": False}
    trace |= {"text": text, "texttemplate": "%{text}", "textfont": {"size": 10, "color": INK}}
    trace |= {"colorscale": _SIGNED, "xgap": 1, "ygap": 1}
    return figure([trace], axis("Cluster", dtick=1, showgrid=False), axis("", showgrid=False), 250)


def _metres(values: Floats) -> list[float | None]:
    return numbers(np.round(values, 1), 10)


def _lines(name: str, lines: Sequence[Floats], **style: object) -> Trace:
    x, y = np.vstack([part for each in lines for part in (each, [[np.nan, np.nan]])]).T
    trace = {"type": "scatter", "mode": "lines", "name": name, "hoverinfo": "skip", "line": style}
    return trace | {"x": _metres(x), "y": _metres(y)}


def _plan_axes() -> tuple[dict[str, object], dict[str, object]]:
    east = axis("x, east (m)", tickformat="d")
    return east, axis("y, north (m)", tickformat="d", scaleanchor="x")
