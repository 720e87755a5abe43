"""`minequake convert`."""

from pathlib import Path

import click

from .options import PATH


@click.command()
@click.argument("source", type=PATH, metavar="IN")
@click.argument("out", type=PATH, metavar="OUT")
@click.option(
    "--event",
    type=click.IntRange(0, 2**62),
    metavar="ID",
    help="IN is a catalog's folder: write this event. PC-SUDS gets its picks and origin too.",
)
@click.option(
    "--site",
    "site_path",
    type=PATH,
    metavar="F",
    help="With --event: the site.toml whose grid gives the origin a latitude and longitude.",
)
def convert(source: Path, out: Path, event: int | None, site_path: Path | None) -> None:
    """Write a waveform file in the format of OUT's extension, with its time corrections applied.

    OUT ends in .mseed, .sac, .sud, .dmx, .slist or .tspair.

    Example: minequake convert 91071000.wvm event.mseed
    """
    from ..batch.converting import convert_event, convert_file
    from ..core.site import load_site

    if event is not None:
        written = convert_event(source, event, out, load_site(site_path) if site_path else None)
    elif site_path:
        raise click.UsageError("--site is for an event. Add --event, or leave it out.")
    else:
        written = convert_file(source, out)
    more = f" and {len(written) - 1} more files" if len(written) > 1 else ""
    click.echo(f"Wrote {written[0]}{more}.", err=True)
