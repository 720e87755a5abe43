"""The manual names every command, option and setting, and its links lead somewhere."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import click
import pytest
from pydantic import BaseModel

from minequake.cli.main import minequake
from minequake.core.site import SiteSettings
from minequake.hil.scenario import Scenario
from minequake.hub.settings import HubSettings
from minequake.node.settings import NodeSettings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def commands(command=minequake, path=()):
    if not isinstance(command, click.Group):
        yield " ".join(path), command
        return
    context = click.Context(command)
    for name in command.list_commands(context):
        if not (inner := command.get_command(context, name)).hidden:
            yield from commands(inner, (*path, name))


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


def absent(words):
    return sorted({word for word in words if not re.search(rf"(?<!\w){word}\b", MANUAL)})


def test_every_command_and_option_is_described():
    assert absent(name for name, _ in commands()) == []
    options = (
        p for _, command in commands() for p in command.params if isinstance(p, click.Option)
    )
    assert absent(max(option.opts, key=len) for option in options if not option.hidden) == []
    assert [name for name, command in commands() if not command.help] == []


@pytest.mark.parametrize("model", [SiteSettings, NodeSettings, HubSettings, Scenario])
def test_every_setting_is_described(model):
    assert absent(keys_of(model)) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_examples(page):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        assert tomllib.loads(example)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
