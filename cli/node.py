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
