"""`minequake demo`."""

import math

import click

from .options import NumberRange


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    default=8080,
    show_default=True,
    help="The page's port. 0 takes any free one.",
)
@click.option(
    "--duration",
    type=NumberRange(min=0),
    metavar="S",
    help="Stop after this many seconds. Without it, run until Ctrl-C.",
)
def demo(port: int, duration: float | None) -> None:
    """Watch a simulated mine through two nodes and a hub.

    Example: minequake demo --port 8081
    """
    from ..core.processes import stop_request

    if duration is not None and math.isnan(duration):
        raise click.BadParameter("give a number of seconds.", param_hint="'--duration'")
    stop = stop_request()
    click.echo("Starting a simulated mine, two nodes and a hub. Ctrl-C stops them.", err=True)

    from ..hil.demo import run_demo

    run_demo(port, duration, stop, lambda url: click.echo(f"Open {url}"))
