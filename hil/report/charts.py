"""A trial's plots, as SVG that a page can hold. They are drawn from its summary."""

import io
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..layout import Geophone

_Summary = Mapping[str, Any]

_WIDTH_IN = 9.6
_BLUE, _RED, _ORANGE, _GREY = "#2166ac", "#b3261e", "#d9730d", "#8a949e"
_RESULTS = {
    "found": ("o", _BLUE),
    "missed": ("X", _RED),
    "faint": (".", _GREY),
    "false": ("^", _RED),
    "duplicate": ("s", _ORANGE),
    "unjudged": ("o", _ORANGE),
}
_GAPS = {
    "unsent": ("not sent", _GREY, 0.0),
    "unrecorded": ("not sent, and in no record", _RED, 0.0),
    "recorded": ("recorded gap", _BLUE, -0.4),
    "unexplained": ("recorded gap with no cause", _ORANGE, -0.4),
}
_MOST_NAMES = 40
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.axisbelow": True}


def charts_of(summary: _Summary, geophones: Iterable[Geophone]) -> dict[str, str]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures = {
            "timeline": _timeline(summary),
            "places": _places(summary, list(geophones)),
            "loss": _loss(summary),
        }
        return {name: _svg(figure) for name, figure in figures.items()}


def _timeline(summary: _Summary) -> Figure:
    """Faults, events, errors and latencies over one axis of time."""
    faults = summary["faults"]
    lanes = list(dict.fromkeys(map(_fault_name, faults)))
    shown = {event["result"] for event in summary["events"]}
    results = ["unjudged"] if "unjudged" in shown else list(_RESULTS)[:-1]
    heights = [0.2 * len(lanes) + 0.1] * bool(lanes) + [0.25 * len(results) + 0.1, 1.6, 1.6]
    figure = Figure((_WIDTH_IN, sum(heights) + 1.5), layout="constrained")
    *panels, events, errors, latencies = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    for panel in panels:
        for fault in faults:
            length_s = fault.get("for_s") or summary["duration_s"] - fault["at_s"]
            lane = lanes.index(_fault_name(fault))
            panel.barh(lane, length_s, 0.6, fault["at_s"], color=_GREY, edgecolor="white")
        _name_lanes(panel, lanes, "Faults")
    for lane, result in enumerate(results):
        times_s = [event["time_s"] for event in summary["events"] if event["result"] == result]
        marker, colour = _RESULTS[result]
        events.plot(times_s, [lane] * len(times_s), marker, color=colour, ms=5)
    _name_lanes(events, results, "Events")
    _plot_figure(errors, summary, "error_m", _BLUE)
    errors.set_title("Location error (m)", loc="left")
    _plot_figure(latencies, summary, "latency_s", _BLUE, "from the origin")
    _plot_figure(latencies, summary, "latency_from_bytes_s", _ORANGE, "from the last needed bytes")
    latencies.set_title("Latency (real seconds)", loc="left")
    if latencies.lines:
        latencies.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
    for panel in (errors, latencies):
        _scale(panel)
    latencies.set(xlim=(0, summary["duration_s"]), xlabel="Mine time (s)")
    return figure


def _fault_name(fault: Mapping[str, Any]) -> str:
    return f"{fault['kind']} {fault.get('target', '')}".strip()


def _name_lanes(panel: Axes, names: list[str], title: str) -> None:
    panel.set_yticks(range(len(names)), names)
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.set_title(title, loc="left")
    panel.grid(alpha=0.3)


def _plot_figure(panel: Axes, summary: _Summary, name: str, colour: str, label: str = "") -> None:
    if points := [(e["time_s"], e[name]) for e in summary["events"] if e[name] is not None]:
        panel.plot(*zip(*points, strict=True), "o", color=colour, ms=4, label=label)


def _scale(panel: Axes) -> None:
    """From zero, and logarithmic above 1 where the values spread widely."""
    panel.grid(alpha=0.3)
    if not panel.lines:
        panel.text(0.5, 0.5, "unknown", ha="center", color=_GREY, transform=panel.transAxes)
        panel.set_yticks([])
        return
    least, most = panel.dataLim.intervaly
    if most > 10 * max(least, 1):
        panel.set_yscale("symlog", linthresh=1, linscale=0.5)
        panel.yaxis.set_major_formatter("{x:g}")
        most *= 1.5
    panel.set_ylim(min(1.2 * least, 0), max(1.2 * most, 0.1))


def _places(summary: _Summary, geophones: list[Geophone]) -> Figure:
    figure = Figure((_WIDTH_IN, 4.6), layout="constrained")
    plan, section = figure.subplots(1, 2)
    stations = [(g.station.x, g.station.y, g.station.z) for g in geophones]
    for panel, up, title in ((plan, 1, "Plan"), (section, 2, "Section, looking north")):
        across, heights = [s[0] for s in stations], [s[up] for s in stations]
        panel.plot(across, heights, "v", color="black", mfc="none", label="station")
        for result, (marker, colour) in _RESULTS.items():
            rows = [event for event in summary["events"] if event["result"] == result]
            if places := [row["position"] or row["true_position"] for row in rows]:
                across, heights = [p[0] for p in places], [p[up] for p in places]
                panel.plot(across, heights, marker, color=colour, ms=4, label=result)
        found = [event for event in summary["events"] if event["result"] == "found"]
        ends = [(event["position"], event["true_position"]) for event in found]
        panel.add_collection(
            LineCollection([[(end[0], end[up]) for end in pair] for pair in ends], colors=_BLUE)
        )
        panel.set(
            title=title, xlabel="East (m)", ylabel="North (m)" if up == 1 else "Elevation (m)"
        )
        panel.set_aspect("equal", adjustable="datalim")
        panel.locator_params(nbins=5)
        panel.ticklabel_format(style="plain", useOffset=False)
        panel.grid(alpha=0.3)
    for each in geophones if len(geophones) <= _MOST_NAMES else ():
        place = (each.station.x, each.station.y)
        plan.annotate(each.station.code, place, (4, 4), textcoords="offset points", fontsize=7)
    figure.legend(*plan.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def _loss(summary: _Summary) -> Figure:
    nodes, gaps = summary["nodes"], summary["gaps"]
    heights = [0.25 * len(nodes) + 0.1, min(0.2 * len(gaps) + 0.1, 6)]
    figure = Figure((_WIDTH_IN, sum(heights) + 1.6), layout="constrained")
    records, samples = figure.subplots(2, height_ratios=heights)
    for lane, loss in enumerate(nodes.values()):
        held = loss["committed"] - loss["lost"]
        records.barh(lane, held, 0.6, color=_BLUE)
        lost = records.barh(lane, loss["lost"], 0.6, held, color=_RED)
        records.bar_label(lost, [f"{held} held, {loss['lost']} lost"], padding=4)
    _name_lanes(records, list(nodes), "Records that each node committed")
    records.set_xlim(0, 1.25 * max(1, *(loss["committed"] for loss in nodes.values())))
    for lane, kinds in enumerate(gaps.values()):
        for kind, (_, colour, offset) in _GAPS.items():
            bars = [(start_s, end_s - start_s) for start_s, end_s in kinds[kind]]
            samples.broken_barh(bars, (lane + offset, 0.4), color=colour, linewidth=0.5)
    _name_lanes(samples, list(gaps), "Missing samples")
    if len(gaps) > _MOST_NAMES:
        samples.set(yticks=[], ylabel=f"{len(gaps)} stations")
    samples.set(xlim=(0, summary["duration_s"]), xlabel="Mine time (s)")
    keys = [Patch(color=colour, label=label) for label, colour, _ in _GAPS.values()]
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    return figure


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return text.getvalue()
