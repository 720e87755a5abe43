"""`minequake hub`."""

import os
from pathlib import Path

import click

from .options import settings_file

_HAZARD_DELAY_S = 3.0


@click.group()
def hub() -> None:
    """The surface daemon."""


@hub.command()
@settings_file
def run(file: Path) -> None:
    """Take in what the nodes send, locate and size events, state the hazard, serve the page.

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


@hub.command(hidden=True)
@settings_file
def hazard(file: Path) -> None:
    """Private: the child process of `hub run` that works out the hazard."""
    from ..core.processes import stop_request

    stop = stop_request()
    # Ingest and the page come first, at the start and ever after.
    os.nice(5)
    if not stop.wait(_HAZARD_DELAY_S):
        from ..hub.hazard.service import serve_hazard

        serve_hazard(file, stop)
