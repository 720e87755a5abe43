"""The command-line options of everything that reads a catalog. Nothing heavy is imported early."""

import math
import re
from collections.abc import Callable
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from zoneinfo import ZoneInfo

import click

if TYPE_CHECKING:
    from .catalog_files import Reading
    from .mine import Mine

_Command = TypeVar("_Command", bound=Callable[..., Any])
_PATH = click.Path(path_type=Path, readable=False)


def _time_zone(context: click.Context, _: click.Parameter, name: str | None) -> tzinfo | None:
    if name is None:
        return None
    if offset := re.fullmatch(r"(?:UTC|GMT)?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", name.upper()):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter("give a name such as Europe/Warsaw, or UTC+8.") from None


def positive_energy(context: click.Context, _: click.Parameter, energy_j: float | None) -> Any:
    if energy_j is not None and not (math.isfinite(energy_j) and energy_j > 0):
        raise click.BadParameter("give joules, above zero, such as 1e6.")
    return energy_j


def _unit(name: str, choices: str, about: str) -> Callable[[_Command], _Command]:
    return click.option(name, type=click.Choice(choices.split(), case_sensitive=False), help=about)


def catalog_options(command: _Command) -> _Command:
    """The command takes them as keywords, and passes them on to `load_inputs`."""
    options = (
        click.argument("paths", nargs=-1, required=True, type=_PATH, metavar="CATALOG..."),
        click.option("--site", type=_PATH, metavar="F", help="A site.toml, for zones and rules."),
        click.option(
            "--column",
            multiple=True,
            metavar="NAME=HEADER",
            help="The header of a column, as in energy=Etot or time=Day+Clock. Repeat it.",
        ),
        click.option(
            "--time-zone", callback=_time_zone, metavar="ZONE", help="Of times that state none."
        ),
        click.option("--day-first/--month-first", default=None, help="The order of 01/02/2024."),
        _unit("--length-unit", "m km ft usft", "Of positions and depths."),
        _unit("--energy-unit", "J kJ MJ GJ erg", "Of the energy column."),
        click.option(
            "--magnitude-scale",
            type=(float, float),
            metavar="A B",
            help="log10 E = A + B x magnitude. Default: the site's, or 1.8 1.9.",
        ),
        click.option("--crs", metavar="CRS", help="The mine grid, for degrees: EPSG:32613."),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
        click.option("--outages", type=_PATH, metavar="F", help="A table of start and end."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def load_inputs(
    paths: tuple[Path, ...],
    site: Path | None,
    column: tuple[str, ...],
    magnitude_scale: tuple[float, float] | None,
    crs: str | None,
    **plain: Any,
) -> "tuple[Reading, Mine]":
    """Raises `InputError`."""
    from ...core.errors import InputError
    from ...core.grid import Grid
    from ...core.settings import load_settings
    from ...core.site import MagnitudeScale, SiteSettings
    from .catalog_cells import ReadOptions
    from .catalog_columns import COLUMNS
    from .catalog_files import read_catalogs
    from .mine import Mine

    names, headers = [each.name for each in COLUMNS], {}
    for given in column:
        name, _, header = (part.strip() for part in given.partition("="))
        if name not in names or not header:
            raise InputError(f"--column {given}: give NAME=HEADER. Names: {', '.join(names)}.")
        headers[name] = tuple(re.split(r"(?<!UTC)\+", header)) if name == "time" else (header,)
    settings = load_settings(site, SiteSettings) if site else None
    scale = settings.magnitude if settings else MagnitudeScale()
    if magnitude_scale:
        intercept, slope = magnitude_scale
        if not (abs(intercept) <= 20 and 0 < slope <= 5):
            raise InputError("--magnitude-scale: give an intercept and a slope, such as 4.8 1.5.")
        scale = MagnitudeScale(intercept=intercept, slope=slope)
    grid = Grid(crs=crs) if crs else settings.grid if settings else None
    reading = read_catalogs(paths, ReadOptions(headers, scale=scale, grid=grid, **plain))
    click.echo(reading.account(), err=True)
    return reading, Mine.of(settings) if settings else Mine.unnamed(plain["time_zone"])
