"""`minequake user`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from ..core.errors import InputError
from .options import hub_file

if TYPE_CHECKING:
    from ..hub.accounts import Accounts


@click.group()
def user() -> None:
    """The accounts of a hub's pages and API. A running hub follows changes at once."""


@user.command()
@hub_file
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["viewer", "reviewer"], case_sensitive=False),
    help="A reviewer may also save reviews and acknowledge alarms. A new account is a viewer.",
)
def add(hub: Path, name: str, role: Literal["viewer", "reviewer"] | None) -> None:
    """Add an account, or set a new password. That comes from a prompt or standard input.

    Example: minequake user add hub.toml engineer --role reviewer
    """
    with _accounts(hub, create=True) as accounts:
        if sys.stdin.isatty():
            password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        else:
            password = sys.stdin.readline(10_000).removeprefix("\ufeff").rstrip("\r\n")
        old = accounts.get(name)
        role = role or (old.role if old else "viewer")
        accounts.put(name, role, password)
    click.echo(f"{'Replaced' if old else 'Added'} the {role} {name}.", err=True)


@user.command()
@hub_file
@click.argument("name")
def remove(hub: Path, name: str) -> None:
    """Remove an account and end its sessions. Its reviews stay.

    Example: minequake user remove hub.toml engineer
    """
    with _accounts(hub) as accounts:
        if not accounts.remove(name):
            raise InputError(f"{hub}: there is no account {name!r}. See `minequake user list`.")
        last = "" if accounts.any() else " None is left, so the hub serves only its own machine."
    click.echo(f"Removed {name}.{last}", err=True)


@user.command("list")
@hub_file
def list_accounts(hub: Path) -> None:
    """Print each account's name and role as CSV.

    Example: minequake user list hub.toml
    """
    from ..core.tables import CsvWriter

    with _accounts(hub) as accounts:
        writer = CsvWriter(sys.stdout, ("name", "role"))
        for account in accounts.all():
            writer.write((account.name, account.role))


def _accounts(hub: Path, create: bool = False) -> "Accounts":
    from ..core.settings import load_settings
    from ..hub.accounts import Accounts
    from ..hub.settings import HubSettings

    return Accounts.open(load_settings(hub, HubSettings).data, create=create)
