"""`minequake systemd`."""

from pathlib import Path

import click

from .options import PATH, settings_file


@click.command()
@click.argument("daemon", type=click.Choice(["node", "hub"]))
@settings_file
@click.option("--device", multiple=True, type=PATH, help="A further device that a node may open.")
@click.option(
    "--backups",
    type=PATH,
    default="/var/backups/minequake",
    show_default=True,
    help="Where a hub's daily backups go.",
)
@click.option("--out", type=PATH, metavar="DIR", help="Only write the units there.")
def systemd(
    daemon: str, file: Path, device: tuple[Path, ...], backups: Path, out: Path | None
) -> None:
    """Install and start the services that run a node or a hub from FILE.

    Example: sudo minequake systemd node /etc/minequake/node.toml
    """
    from ..systemd.installing import install_units, write_units
    from ..systemd.units import hub_units, node_units

    units = node_units(file, device) if daemon == "node" else hub_units(file, backups)
    if out:
        write_units(units, out)
        click.echo(f"Wrote {', '.join(units.files)} in {out}")
    else:
        install_units(units)
        click.echo(f"Started. Follow it with: journalctl -fu minequake-{daemon}")
