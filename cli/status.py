"""`minequake status`."""

import sys
import time
from pathlib import Path

import click

from .options import hub_file

_NOT_MONITORING = 3


@click.command()
@hub_file
def status(hub: Path) -> None:
    """Show a hub's zones, alarms, nodes and latest event.

    The exit code is 3 if the mine is not being monitored.

    Example: minequake status hub.toml
    """
    from ..hub.alerts.desk import hub_name
    from ..hub.services.status import read_status
    from ..hub.services.status_text import load_hub, status_text

    settings, site = load_hub(hub)
    found = read_status(site.settings, settings.data, time.time_ns())
    click.echo(status_text(found, site.settings, hub_name(settings.alarms)))
    if found.sight.problem:
        sys.exit(_NOT_MONITORING)
