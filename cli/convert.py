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
def convert(source: Path, out: Path, event: int | None) -> None:
    """Write a waveform file in the format of OUT's extension, with its time corrections applied.

    OUT ends in .mseed, .sac, .sud, .dmx, .slist or .tspair.

    Example: minequake convert 91071000.wvm event.mseed
    """
    from ..batch.converting import convert_event, convert_file

    written = convert_file(source, out) if event is None else convert_event(source, event, out)
    more = f" and {len(written) - 1} more files" if len(written) > 1 else ""
    click.echo(f"Wrote {written[0]}{more}.", err=True)
