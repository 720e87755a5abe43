"""`minequake relocate`."""

import sys
from pathlib import Path

import click

from .options import PATH, site_file
from .progress import progress_bars


@click.command()
@click.argument("catalog", type=PATH)
@site_file
def relocate(catalog: Path, site_path: Path) -> None:
    """Locate and size a catalog's events again, keep the old solutions, and print the new as CSV.

    Example: minequake relocate results/ --site calibrated.toml > relocated.csv
    """
    from ..batch.relocating import relocate_catalog
    from ..core.event_table import write_events
    from ..core.site import load_site
    from ..hub.catalog.catalog import Catalog

    site = load_site(site_path)
    with Catalog.open(catalog) as opened:
        with progress_bars() as progress:
            relocate_catalog(opened, site, progress)
        write_events(opened.events.standing(), sys.stdout)
