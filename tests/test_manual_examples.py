"""The manual's commands, programs and settings, run as printed on a small simulated mine."""

import base64
import csv
import re
import shlex
import shutil
import tomllib
from contextlib import chdir
from pathlib import Path

import click
import httpx
import pytest
from click.testing import CliRunner
from pydantic import ValidationError

from minequake.cli.main import minequake
from minequake.core.keys import public_key, read_secret_key
from minequake.core.messages import Heartbeat
from minequake.core.site import SiteSettings
from minequake.core.times import format_time
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.settings import HubSettings
from minequake.node.settings import NodeSettings
from support.catalogs import simulated, write_csv
from support.fibres import noise, wave, write_das
from support.hubs import hub_files, serving
from support.manual import PAGES, examples
from support.recordings import write_mseed

ONLY_PARSED = ("hub run", "node run", "hil serve", "train", "das train")
"""They run until stopped, or for minutes. Each has tests of its own."""
PASSWORD = "a long password"
LEAST = {
    SiteSettings: {"name": "n", "stations": "s.csv", "velocity": {"vp": 4000, "vs": 2300}},
    NodeSettings: {"name": "n", "site": "s", "sources": [{"kind": "files", "paths": ["f"]}]},
    HubSettings: {"site": "s"},
    Scenario: {},
}


def command_lines(page):
    for block in examples(page, "sh"):
        for line in block.splitlines():
            if found := re.match(r"(?:sudo \S+/)?minequake (.*)", line):
                yield found[1]


def pages_with(find):
    return pytest.mark.parametrize("page", [p for p in PAGES if [*find(p)]], ids=lambda p: p.name)


def unknown_options(words):
    command = minequake
    while isinstance(command, click.Group) and not words[0].startswith("-"):
        command, words = command.get_command(None, words[0]), words[1:]
    known = {name for option in command.get_params(click.Context(command)) for name in option.opts}
    return set(re.findall(r"--[\w-]+", " ".join(words))) - known


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The files that the examples name."""
    folder = tmp_path_factory.mktemp("manual")
    hub = hub_files(folder)
    hub.site.write_text(f"{hub.site.read_text()}\n[grid]\nlatitude = 50.2\nlongitude = 19.0\n")
    with (folder / "stations.csv").open("a") as stations:
        for number, code in enumerate(("A1", "A2", "B4")):
            stations.write(f"{code},{300 + 100 * number},100,-250,5e7,true,4.5,0.7\n")
    with Catalog.open(hub.data) as catalog:
        catalog.nodes.hear(Heartbeat("north", (), None, 0), 0)
    for name in ("waveforms", "recordings"):
        (folder / name).mkdir()
    shutil.copy(folder / "event.mseed", folder / "waveforms")
    samples = noise(8)
    write_das(folder / "recordings/a.h5", samples + wave(samples, 4))
    write_csv(simulated(days=120, per_day=20, swing=1), folder / "catalog.csv")
    mine = Mine(Scenario(events={"per_minute": 0}))
    blasts = [mine.fire(4.0 + 3 * n, 350 + 80 * n, 50 * n, -230, 0.0) for n in range(4)]
    write_mseed(mine.traces(0, 16), folder / "blast-waveforms/blasts.mseed")
    with (folder / "blasts.csv").open("w") as file:
        rows = [(format_time(mine.time_ns(b.time_s)), b.x, b.y, b.z) for b in blasts]
        csv.writer(file).writerows([("time", "x", "y", "z"), *rows])
    return hub


@pytest.fixture
def workplace(prepared, tmp_path):
    shutil.copytree(prepared.hub.parent, tmp_path, dirs_exist_ok=True)
    with chdir(tmp_path):
        yield


def made_local(line):
    """Fill in what a reader would, and keep to this folder."""
    if "NODE_PUBLIC_KEY" in line:
        line = line.replace("NODE_PUBLIC_KEY", public_key(read_secret_key(Path("node.key"))))
    if line.startswith("restore"):
        line = re.sub(r"backup-\S+", next(Path("backups").glob("backup-*")).name, line)
    if line.startswith("systemd"):
        line += " --out units"
    return re.sub(r" /(etc/minequake|mnt)/", " ", line)


@pages_with(command_lines)
def test_commands(page, workplace):
    for line in map(made_local, command_lines(page)):
        command, _, output = line.partition(" > ")
        words = shlex.split(command, comments=True)
        assert not unknown_options(words), line
        is_synopsis = any((word.isupper() and word.isalpha()) or "[" in word for word in words)
        if is_synopsis or line.startswith(ONLY_PARSED):
            continue
        result = CliRunner().invoke(minequake, words, f"{PASSWORD}\n", catch_exceptions=False)
        # With no hub running, that is what `status` has to say.
        assert result.exit_code == (3 if words[0] == "status" else 0), (line, result.output)
        if output:
            assert len(result.stdout.splitlines()) > 1, line
            Path(output.split()[0]).write_text(result.stdout)


def test_programs(prepared, workplace, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(prepared, "pages"):
        for page in PAGES:
            names = {"httpx": httpx, "base64": base64, "events": []}
            names |= {"hub": prepared.url, "name": "control", "password": PASSWORD}
            for program in examples(page, "python"):
                exec(re.sub(r"http://[\w.]+:8080", prepared.url, program), names)
            if page.name == "api.md":
                assert len(names["events"]) == 2
            if page.name == "services.md":
                assert len(names["stream"]) > 10


@pages_with(lambda page: examples(page, "toml"))
def test_settings(page):
    for example in examples(page, "toml"):
        settings, faults = tomllib.loads(example.replace("HUB_PUBLIC_KEY", "0" * 64)), []
        for model, least in LEAST.items():
            try:
                model.model_validate(least | settings)
            except ValidationError as error:
                faults.append(str(error))
        assert len(faults) < len(LEAST), "\n".join([example, *faults])
