"""`minequake key`."""

from contextlib import closing
from pathlib import Path

import click

from .options import hub_file, settings_file


@click.group()
def key() -> None:
    """The keys that encrypt links, and the nodes that a hub admits."""


@key.command()
@settings_file
def create(file: Path) -> None:
    """Write a new secret key to FILE, and print its public key.

    Example: minequake key create node.key
    """
    from ..core.keys import create_key

    click.echo(create_key(file))


@key.command()
@settings_file
def show(file: Path) -> None:
    """Print the public key of the secret key in FILE."""
    from ..core.keys import public_key, read_secret_key

    click.echo(public_key(read_secret_key(file)))


@key.command()
@hub_file
@click.argument("name")
@click.argument("public_key")
@click.option("--stations", required=True, metavar="A,B", help="Those it may speak for; * matches.")
def enrol(hub: Path, name: str, public_key: str, stations: str) -> None:
    """Admit the node of that name and public key. A running hub follows within a second.

    Example: minequake key enrol hub.toml north 3f9a...c2 --stations A1,A2,B*
    """
    from ..hub.access.enrolling import enrol_node

    enrol_node(
        hub, name, public_key, [code.strip() for code in stations.split(",") if code.strip()]
    )


@key.command()
@hub_file
@click.argument("name")
def revoke(hub: Path, name: str) -> None:
    """Refuse a node from now on, even if it is connected."""
    from ..hub.access.enrolling import roll_of

    with closing(roll_of(hub)) as roll:
        roll.revoke(name)


@key.command("list")
@hub_file
def list_nodes(hub: Path) -> None:
    """Print each enrolled node's name, public key and stations."""
    from ..hub.access.enrolling import roll_of

    with closing(roll_of(hub)) as roll:
        for node in roll.all():
            click.echo(f"{node.name}  {node.public_key}  {','.join(node.stations)}")
