"""The manual names every command, option and setting, and its links lead somewhere."""

import re

import pytest

from support.manual import PAGES
from support.surface import SETTINGS, commands, keys_of, options_of

MANUAL = "\n".join(page.read_text() for page in PAGES)


def absent(words):
    return sorted({word for word in words if not re.search(rf"(?<!\w){word}\b", MANUAL)})


def test_every_command_and_option_is_described():
    assert absent(name for name, _ in commands()) == []
    assert absent(option for _, command in commands() for option in options_of(command)) == []
    assert [name for name, command in commands() if not command.help] == []


@pytest.mark.parametrize("model", SETTINGS)
def test_every_setting_is_described(model):
    assert absent(path[-1] for path in keys_of(model)) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
