"""`minequake locate`."""

import sys
from pathlib import Path

import click

from .options import PATH, site_file


@click.command()
@click.argument("picks", type=PATH)
@site_file
def locate(picks: Path, site_path: Path) -> None:
    """Print the events in a table of unsorted picks, as CSV.

    Example: minequake locate picks.csv --site site.toml > events.csv
    """
    from ..batch.locating import locate_picks
    from ..core.event_table import write_events
    from ..core.pick_file import read_picks
    from ..core.site import load_site

    site = load_site(site_path)
    write_events(locate_picks(read_picks(picks), site), sys.stdout)
