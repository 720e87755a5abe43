"""`minequake hub`."""

from pathlib import Path

import click

from .options import settings_file


@click.group()
def hub() -> None:
    """The surface daemon."""


@hub.command()
@settings_file
def run(file: Path) -> None:
    """Take in what the nodes send, locate and size events, and serve the page.

    Example: minequake hub run hub.toml
    """
    from ..core.processes import stop_request

    stop = stop_request()

    from ..hub.daemon import run_hub

    run_hub(file, stop)


@hub.command(hidden=True)
@settings_file
def pages(file: Path) -> None:
    """Private: the child process of `hub run` that serves the page."""
    from ..core.processes import stop_request

    stop = stop_request()

    from ..hub.web.server import serve_pages

    serve_pages(file, stop)
