"""`minequake node`."""

from pathlib import Path

import click

from .options import settings_file


@click.group()
def node() -> None:
    """The underground daemon."""


@node.command()
@settings_file
def run(file: Path) -> None:
    """Read instruments, pick, and send the results to the hubs.

    Example: minequake node run node.toml
    """
    from ..core.processes import stop_request

    stop = stop_request()

    from ..node.daemon import run_node
    from ..node.settings import load_node

    run_node(*load_node(file), stop)


@node.command()
@settings_file
@click.option(
    "--seconds",
    type=click.IntRange(1, 120),
    default=6,
    show_default=True,
    help="How long to listen. IRIG-E needs 35.",
)
def check(file: Path, seconds: int) -> None:
    """Listen to the instruments, and print each channel's rate, noise, clipping and clock.

    Stop the node first. Nothing is sent or stored. It exits with 1 if something is wrong.

    Example: minequake node check node.toml
    """
    from ..node.check import check_node
    from ..node.settings import load_node

    settings, site = load_node(file)
    click.echo(f"Listening for {seconds} s.", err=True)
    report = check_node(settings, site, seconds)
    click.echo(report)
    raise SystemExit(1 if report.problems else 0)
