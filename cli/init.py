"""`minequake init`."""

import shlex
from pathlib import Path

import click

from .options import PATH


@click.command()
@click.argument("stations", type=PATH)
@click.option("--out", type=PATH, default=".", metavar="DIR", help="By default, this folder.")
@click.option("--name", help="The mine's name. By default, the folder's.")
@click.option("--vp", type=float, metavar="M/S", help="The speed of P waves.")
@click.option("--vs", type=float, metavar="M/S", help="The speed of S waves.")
@click.option("--time-zone", metavar="ZONE", help="Of the mine's clocks, such as Europe/Warsaw.")
def init(
    stations: Path,
    out: Path,
    name: str | None,
    vp: float | None,
    vs: float | None,
    time_zone: str | None,
) -> None:
    """Write commented site, hub and node files from a station list. No file is replaced.

    Example: minequake init stations.csv --out north --vp 4050
    """
    from ..batch.starting import start_site

    start = start_site(stations, out, name, vp, vs, time_zone)
    click.echo(f"Read {start.stations:,} stations. Wrote {', '.join(map(str, start.files))}.")
    click.echo("\nStill to do:\n" + "".join(f"  - {step}\n" for step in start.to_do))
    click.echo("Then run:")
    for daemon in ("hub", "node"):
        click.echo(f"  minequake {daemon} run {shlex.quote(str(out / f'{daemon}.toml'))}")
