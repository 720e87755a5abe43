"""`minequake hub`."""

import os
import threading
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import settings_file

if TYPE_CHECKING:
    from ..hub.setup import Setup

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
    if started := _start_as_child(file, delay_s=0):
        from ..hub.web.server import serve_pages

        serve_pages(*started)


@hub.command(hidden=True)
@settings_file
def hazard(file: Path) -> None:
    """Private: the child process of `hub run` that works out the hazard."""
    # Ingest and the page come first, at the start and ever after.
    os.nice(5)
    if started := _start_as_child(file, _HAZARD_DELAY_S):
        from ..hub.hazard.service import serve_hazard

        serve_hazard(*started)


@hub.command(hidden=True)
@settings_file
def alerts(file: Path) -> None:
    """Private: the child process of `hub run` for alarms, Modbus and scheduled reports."""
    # It reads back over what it missed, so loading its libraries can wait.
    if started := _start_as_child(file, _ALERTS_DELAY_S):
        from ..hub.alerts.service import serve_alerts

        serve_alerts(*started)


def _start_as_child(file: Path, delay_s: float) -> "tuple[Setup, threading.Event] | None":
    """The hub's own settings and the request to stop, or None if that came first."""
    from ..core.processes import stop_request, take_parcel

    parcel = take_parcel()
    stop = stop_request()
    if stop.wait(delay_s):
        return None

    from ..core.snapshot import Snapshot
    from ..hub.setup import load_setup

    return load_setup(file, Snapshot(parcel)), stop
