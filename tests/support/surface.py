"""The names that programs and settings files may rely on."""

from typing import get_args

import click
from pydantic import BaseModel

from minequake.cli.main import minequake
from minequake.core.site import SiteSettings
from minequake.hil.scenario import Scenario
from minequake.hub.settings import HubSettings
from minequake.node.settings import NodeSettings

SETTINGS = (SiteSettings, NodeSettings, HubSettings, Scenario)


def commands(command=minequake, path=()):
    """Each one's words, and the command."""
    if not isinstance(command, click.Group):
        yield " ".join(path), command
        return
    context = click.Context(command)
    for name in command.list_commands(context):
        if not (inner := command.get_command(context, name)).hidden:
            yield from commands(inner, (*path, name))


def options_of(command):
    shown = (p for p in command.params if isinstance(p, click.Option) and not p.hidden)
    return [max(option.opts, key=len) for option in shown]


def keys_of(annotation, path=()):
    """The path of every key in a table of settings."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (inner := (*path, field.alias or name))
            yield from keys_of(field.annotation, inner)
    for inner in get_args(annotation):
        yield from keys_of(inner, path)
