"""Maps of what a site's network can detect and locate, also with some stations dead."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.site import Site
from ..core.stations import StationList
from ..core.tables import CsvWriter
from ..hub.location.coverage import Coverage, coverage_of
from ..hub.location.network import Network
from .event_map import save_figure

_SIDE = 80
_MOST_LABELLED = 30
_PANELS = {
    "error_across_m": "Horizontal error (m)",
    "error_z_m": "Elevation error (m)",
    "least_magnitude": "Smallest magnitude located",
}
_FIGURES = ("error_across_m", "error_z_m", "least_energy_j", "least_magnitude")


def map_network(
    site: Site, out: Path, dead: Sequence[str], z: float | None, noise_m_s: float
) -> str:
    """Writes `network.png` and `network.csv` for one level, and returns a summary."""
    network, positions = Network(site), site.stations.positions
    z = _usual_level(site) if z is None else z
    low, high = network.volume.low, network.volume.high
    if not low[2] <= z <= high[2]:
        raise InputError(
            f"Sources are sought only at elevations from {low[2]:.0f} to {high[2]:.0f} m, and not "
            f"at {z:g}. Give such a level with --z, or widen `z` under [search] in the site file."
        )
    x, y = np.meshgrid(*(np.linspace(low[axis], high[axis], _SIDE) for axis in (0, 1)))
    points = np.column_stack((x.ravel(), y.ravel(), np.full(x.size, z)))
    cases = {"All stations": np.ones(len(positions), bool)}
    if dead:
        cases[f"Without {', '.join(dead)}"] = _alive(site, dead)
    # The groups of a fibre follow the listed stations. Its noise is not a geophone's.
    fibre_rows = (0, len(network.stations) - len(positions))
    coverages = [
        coverage_of(network, points, np.pad(alive, fibre_rows), noise_m_s)
        for alive in cases.values()
    ]

    out.mkdir(parents=True, exist_ok=True)
    _write_table(coverages[-1], out / "network.csv")
    figure = Figure(figsize=(16, 0.6 + 4.6 * len(cases)), layout="constrained")
    figure.suptitle(
        f"{site.settings.name}: at elevation {z:.0f} m, with noise of {noise_m_s:g} m/s",
        parse_math=False,
    )
    grid = figure.subplots(len(cases), len(_PANELS), squeeze=False)
    for column, (name, title) in enumerate(_PANELS.items()):
        values = np.array([getattr(coverage, name).reshape(x.shape) for coverage in coverages])
        norm = _scale(values, logarithmic=name.endswith("_m"))
        for axes, layer, (case, alive) in zip(grid[:, column], values, cases.items(), strict=True):
            mesh = axes.pcolormesh(x, y, layer, norm=norm, cmap="viridis_r")
            axes.set_title(f"{title}\n{case:.60}", parse_math=False)
            _draw_stations(axes, site.stations, alive)
        bar = figure.colorbar(mesh, ax=grid[:, column], shrink=0.8, format="%.3g")
        if isinstance(norm, LogNorm):
            bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            bar.minorticks_off()
    save_figure(figure, out / "network.png")

    inside = (points >= positions.min(axis=0)) & (points <= positions.max(axis=0))
    among = inside[:, 0] & inside[:, 1]
    lines = [f"{case}: {_summary(c, among)}" for case, c in zip(cases, coverages, strict=True)]
    if np.isnan(coverages[-1].error_across_m).all():
        lines.append(f"Locating takes {network.min_stations} stations that are not in one line.")
    elif np.isnan(coverages[-1].error_z_m[among]).sum() > among.sum() / 2:
        lines.append("Stations in one plane can't resolve elevation near it. Try another --z.")
    head, tail = f"At elevation {z:.0f} m:", f"Wrote network.png and network.csv in {out}"
    return "\n".join([head, *lines, tail])


def _usual_level(site: Site) -> float:
    """The seam, or the level of the underground stations."""
    if site.settings.search.seam_z is not None:
        return site.settings.search.seam_z
    levels = [station.z for station in site.stations if station.underground]
    if not levels:
        raise InputError("Every station is on the surface, so give the level to map with --z.")
    return float(np.median(levels))


def _alive(site: Site, dead: Sequence[str]) -> Mask:
    alive = np.ones(len(site.stations), bool)
    for code in dead:
        if not (station := site.stations.named(code)):
            raise InputError(f"--dead names {code!r}, which is not in {site.settings.stations}.")
        alive[site.stations.row_of(station.code)] = False
    return alive


def _scale(values: Floats, logarithmic: bool) -> Normalize:
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, (0, 0.98)) if known.size else (1, 10)
    return LogNorm(low, 1.01 * high) if logarithmic else Normalize(low, high)


def _draw_stations(axes: Axes, stations: StationList, alive: Mask) -> None:
    positions, halo = stations.positions, [withStroke(linewidth=2, foreground="white")]
    for station in stations if len(stations) <= _MOST_LABELLED else ():
        axes.annotate(
            station.code,
            (station.x, station.y),
            (4, 3),
            textcoords="offset points",
            size=7,
            parse_math=False,
            path_effects=halo,
        )
    axes.scatter(
        positions[alive, 0], positions[alive, 1], marker="^", color="white", edgecolor="black"
    )
    axes.scatter(
        positions[~alive, 0], positions[~alive, 1], marker="X", s=70, color="red", edgecolor="black"
    )
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", facecolor="lightgray")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5)


def _write_table(coverage: Coverage, path: Path) -> None:
    figures = np.column_stack([getattr(coverage, name) for name in _FIGURES])
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = CsvWriter(file, ("x", "y", "z", *_FIGURES))
        for point, row in zip(coverage.points.round(1).tolist(), figures.tolist(), strict=True):
            writer.write([*point, *(None if np.isnan(v) else float(f"{v:.3g}") for v in row)])


def _summary(coverage: Coverage, among: Mask) -> str:
    def typical(values: Floats, form: str) -> str:
        median = np.median(np.nan_to_num(values[among], nan=np.inf)) if among.any() else np.inf
        return form.format(median) if np.isfinite(median) else "unknown"

    across = typical(coverage.error_across_m, "{:.1f} m")
    return (
        f"among the stations the median horizontal error is {across}, "
        f"the elevation error {typical(coverage.error_z_m, '{:.1f} m')}, "
        f"and the smallest magnitude {typical(coverage.least_magnitude, '{:.1f}')}."
    )
