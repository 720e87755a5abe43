"""A small simulated mine with a processed catalog, and a hub's files for it."""

import shutil
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import httpx
from fastapi.testclient import TestClient

from minequake.core.settings import load_settings
from minequake.core.site import load_site
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.settings import HubSettings
from minequake.hub.web.app import make_app

from .commands import daemon, eventually, minequake
from .needs import free_port
from .recordings import write_mseed

NAME = "<b>Mine</b> & co"
ZONE = "<img src=x> North"
PLACES = [(500, 100, -220), (300, 50, -200)]
_ZONES = f"""
[[hazard.zones]]
name = "{ZONE}"
polygon = [[0, -100], [900, -100], [900, 400], [0, 400]]
"""


@cache
def _prepared():
    holder = TemporaryDirectory()
    folder = Path(holder.name)
    mine = Mine(Scenario(events={"per_minute": 0}))
    for time_s, (x, y, z), mw in zip((4.0, 7.0), PLACES, (0.3, 0.0), strict=True):
        mine.place(time_s, x=x, y=y, z=z, mw=mw)
    site = mine.write_site(folder)
    lines = [
        line for line in site.read_text().splitlines() if not line.startswith(("name", "time_z"))
    ]
    site.write_text("\n".join([f'name = "{NAME}"', 'time_zone = "Asia/Kolkata"', *lines, _ZONES]))
    write_mseed(mine.traces(0, 10), folder / "event.mseed")
    minequake(
        "process", folder / "event.mseed", "--site", site, "--out", folder / "data"
    ).check_returncode()
    return holder


def hub_files(folder, processed=True):
    """With a node's file that plays the two events, which the catalog has if `processed`."""
    ignore = None if processed else shutil.ignore_patterns("data")
    shutil.copytree(_prepared().name, folder, dirs_exist_ok=True, ignore=ignore)
    port, address = free_port(), f"tcp://127.0.0.1:{free_port()}"
    hub, node = folder / "hub.toml", folder / "node.toml"
    hub.write_text(f'site = "site.toml"\nlisten = "{address}"\n[web]\nport = {port}\n')
    node.write_text(
        f'name = "<i>north"\nsite = "site.toml"\nhubs = ["{address}"]\n'
        '[[sources]]\nkind = "files"\npaths = ["event.mseed"]\nspeed = 0\n'
    )
    return SimpleNamespace(
        hub=hub,
        node=node,
        site=folder / "site.toml",
        data=folder / "data",
        port=port,
        url=f"http://127.0.0.1:{port}",
    )


def client_of(files, **changes):
    """The routes in this process, with no socket."""
    settings = load_settings(files.hub, HubSettings).model_copy(update=changes)
    return TestClient(make_app(load_site(settings.site), settings), base_url=files.url)


@contextmanager
def serving(files, command="run"):
    """A whole hub, or with "pages" only the process that serves them."""

    def is_up():
        try:
            return httpx.get(f"{files.url}/static/style.css", trust_env=False).is_success
        except httpx.TransportError:
            return False

    with daemon("hub", command, files.hub) as process:
        eventually(is_up)
        yield process
