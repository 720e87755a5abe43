"""`minequake key`."""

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
    """Refuse a node's key, if it has one, and take the node off the pages and out of the alarms.

    Example: minequake key revoke hub.toml north
    """
    from ..hub.access.enrolling import retire_node
    from ..hub.hazard.wording import listed

    if stations := retire_node(hub, name):
        click.echo(
            f"Its stations ({listed(stations)}) count as down until another node has them, "
            "or the station list gives them an end date.",
            err=True,
        )


@key.command("list")
@hub_file
def list_nodes(hub: Path) -> None:
    """Print each enrolled node's name, public key and stations."""
    from ..hub.access.enrolling import enrolled_nodes

    for node in enrolled_nodes(hub):
        click.echo(f"{node.name}  {node.public_key}  {','.join(node.stations)}")
