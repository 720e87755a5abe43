"""`minequake restore`."""

from pathlib import Path

import click

from .options import PATH, hub_file


@click.command()
@hub_file
@click.argument("backup", type=PATH)
def restore(hub: Path, backup: Path) -> None:
    """Put a backup in the place of a stopped hub's data, which is kept aside.

    Example: minequake restore hub.toml /mnt/backups/backup-20260105T000012.345678Z
    """
    from ..core.settings import load_settings
    from ..hub import backups
    from ..hub.settings import HubSettings

    aside = backups.restore(backup, load_settings(hub, HubSettings).data)
    click.echo(f"Restored. What it replaced is in {aside}" if aside else "Restored.")
    click.echo(
        "Enrolled nodes and accounts are as they were at the backup, even those removed since. "
        f"Check `minequake key list {hub}` and `minequake user list {hub}`.",
        err=True,
    )
