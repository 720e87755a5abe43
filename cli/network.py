"""`minequake network`."""

import math
import time
from pathlib import Path

import click

from .options import NumberRange, out_folder, site_file


@click.command()
@site_file
@out_folder
@click.option("--dead", multiple=True, metavar="A,B", help="Stations to do without.")
@click.option("--z", type=float, help="The elevation to map. Default: the seam, or the stations'.")
@click.option(
    "--noise",
    type=NumberRange(1e-12, 1),
    default=1e-7,
    show_default=True,
    help="RMS ground noise at the stations, in m/s.",
)
def network(
    site_path: Path, out: Path, dead: tuple[str, ...], z: float | None, noise: float
) -> None:
    """Map the expected location error and the smallest event that can be located.

    Example: minequake network --site site.toml --dead MG1,TG2 --out design/
    """
    from ..batch.network_design import map_network
    from ..core.site import load_site

    if not math.isfinite(z or 0):
        raise click.UsageError("--z must be a finite number.")
    codes = [code.strip() for group in dead for code in group.split(",") if code.strip()]
    site = load_site(site_path)
    today = site.at(time.time_ns())
    click.echo(map_network(today if today.stations else site, out, codes, z, noise))
