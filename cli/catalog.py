"""`minequake catalog`."""

from pathlib import Path
from typing import Any

import click

from ..hub.hazard.options import catalog_options, load_inputs
from .options import PATH


@click.group()
def catalog() -> None:
    """A hub's catalog of events."""


@catalog.command(name="import")
@click.option("--hub", required=True, type=PATH, metavar="F", help="The hub's TOML file.")
@catalog_options
def import_(hub: Path, **inputs: Any) -> None:
    """Load another system's catalog into a hub, which may be running. A repeat adds nothing.

    Example: minequake catalog import history.csv --hub hub.toml
    """
    from ..core.settings import load_settings
    from ..hub.catalog.catalog import Catalog
    from ..hub.hazard.importing import import_catalog
    from ..hub.settings import HubSettings

    settings = load_settings(hub, HubSettings)
    reading, _ = load_inputs(**{**inputs, "site": inputs["site"] or settings.site})
    reading.require_mine_grid()
    with Catalog.open(settings.data, create=True) as stored:
        counts = import_catalog(reading, stored)
    click.echo(f"Added {counts.added:,} events. {counts.already_there:,} were already there.")
    if counts.without_position:
        click.echo(f"Left out {counts.without_position:,} that have no position.")
