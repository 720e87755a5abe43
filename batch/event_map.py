"""A picture of the events among the stations, in plan and in section."""

import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..core.events import Event
from ..core.site import Site

_MOST_LABELS = 40
_MOST_ERROR_BARS = 200


def draw_map(site: Site, recorded: Collection[str], events: Iterable[Event], path: Path) -> None:
    rows = [
        (o.x, o.y, o.z, o.error_x, o.error_y, o.error_z, event.solution.size.magnitude)
        for event in events
        for o in [event.solution.origin]
        if not o.on_fibre
    ]
    table = np.array(rows, dtype=float).reshape(-1, 7)
    areas = np.maximum(9 + 3 * np.nan_to_num(table[:, 6], nan=-0.5), 3) ** 2
    positions = site.stations.positions
    has_data = np.array([station.code in recorded for station in site.stations])

    figure = Figure(figsize=(13, 6.5), layout="constrained")
    noun = "event" if len(table) == 1 else "events"
    figure.suptitle(f"{site.settings.name}: {len(table):,} {noun}", parse_math=False)
    plan, section = figure.subplots(1, 2)
    for axes, up, title in ((plan, 1, "Plan"), (section, 2, "Section, looking north")):
        for chosen, face, label in (
            (has_data, "dimgray", "Station"),
            (~has_data, "none", "No data"),
        ):
            if chosen.any():
                x, y = positions[chosen, 0], positions[chosen, up]
                axes.scatter(x, y, marker="^", facecolor=face, edgecolor="dimgray", label=label)
        if len(table) <= _MOST_ERROR_BARS:
            axes.errorbar(
                table[:, 0],
                table[:, up],
                table[:, 3 + up],
                table[:, 3],
                fmt="none",
                color="firebrick",
                lw=0.8,
            )
        axes.scatter(
            table[:, 0],
            table[:, up],
            areas,
            "darkorange",
            alpha=0.7,
            edgecolor="saddlebrown",
            label="Event, by magnitude, with standard errors",
        )
        axes.set(title=title, xlabel="East (m)", ylabel="North (m)" if up == 1 else "Elevation (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.grid(alpha=0.3)
    if len(site.stations) <= _MOST_LABELS:
        for station in site.stations:
            plan.annotate(
                station.code,
                (station.x, station.y),
                (4, 4),
                textcoords="offset points",
                fontsize=8,
                parse_math=False,
            )
    figure.legend(*plan.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=110)
