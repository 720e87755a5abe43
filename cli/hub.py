"""`minequake hub`."""

import os
from pathlib import Path

import click

from .options import settings_file

_HAZARD_DELAY_S = 3.0
_ALERTS_DELAY_S = 4.0


@click.group()
def hub() -> None:
    """The surface daemon."""


@hub.command()
@settings_file
def run(file: Path) -> None:
    """Take in what the nodes send, locate events, state the hazard, raise alarms, serve pages.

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


@hub.command(hidden=True)
@settings_file
def alerts(file: Path) -> None:
    """Private: the child process of `hub run` for alarms, Modbus and scheduled reports."""
    from ..core.processes import stop_request

    stop = stop_request()
    # It reads back over what it missed, so loading its libraries can wait.
    if not stop.wait(_ALERTS_DELAY_S):
        from ..hub.alerts.service import serve_alerts

        serve_alerts(file, stop)
