"""`minequake backup`."""

from pathlib import Path

import click

from .options import PATH, hub_file


@click.command()
@hub_file
@click.argument("folder", type=PATH)
@click.option("--keep", type=click.IntRange(min=1), default=7, show_default=True, help="Backups.")
def backup(hub: Path, folder: Path, keep: int) -> None:
    """Copy a hub's data into a dated folder inside FOLDER, while it runs.

    Example: minequake backup hub.toml /mnt/backups
    """
    from ..core.settings import load_settings
    from ..hub.backups import back_up
    from ..hub.settings import HubSettings

    click.echo(back_up(load_settings(hub, HubSettings).data, folder, keep))
