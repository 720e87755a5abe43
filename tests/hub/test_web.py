"""A real hub, fed by a real node that plays a file."""

import io
import socket
from types import SimpleNamespace

import httpx
import obspy
import pytest

from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from support.browser import watched_page
from support.commands import daemon, eventually, refusal
from support.needs import free_port
from support.recordings import write_mseed

NAME = "<b>Mine</b> & co"


@pytest.fixture
def files(tmp_path):
    mine = Mine(Scenario(events={"per_minute": 0}))
    mine.place(4.0, x=500, y=100, z=-220, mw=0.3)
    site = mine.write_site(tmp_path)
    settings = [line for line in site.read_text().splitlines() if not line.startswith("name")]
    site.write_text("\n".join([f'name = "{NAME}"', *settings]))
    write_mseed(mine.traces(0, 8), tmp_path / "event.mseed")
    port, address = free_port(), f"tcp://127.0.0.1:{free_port()}"
    (tmp_path / "hub.toml").write_text(
        f'site = "site.toml"\nlisten = "{address}"\n[web]\nport = {port}\n'
    )
    (tmp_path / "node.toml").write_text(
        f'name = "<i>north"\nsite = "site.toml"\nhubs = ["{address}"]\n'
        '[[sources]]\nkind = "files"\npaths = ["event.mseed"]\nspeed = 0\n'
    )
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client:
        yield SimpleNamespace(
            hub=tmp_path / "hub.toml", node=tmp_path / "node.toml", client=client, port=port
        )


def is_up(client):
    try:
        return client.get("/api/status").is_success
    except httpx.TransportError:
        return False


def test_the_api_gives_the_event_its_versions_and_its_waveforms(files):
    get = files.client.get
    with daemon("node", "run", files.node), daemon("hub", "run", files.hub):
        eventually(lambda: is_up(files.client))
        (event,) = eventually(lambda: [e for e in get("/api/events").json() if e["energy_j"]])
        assert (event["x"], event["y"], event["z"]) == pytest.approx((500, 100, -220), abs=15)
        assert get(f"/api/events/{event['id']}").json()["versions"][0]["author"] == "automatic"
        path = f"/api/events/{event['id']}/waveforms.mseed"
        eventually(
            lambda: len(obspy.read(io.BytesIO(get(path).content)).select(station="MG1")) == 3
        )
        assert get("/api/events/999").status_code == 404
        assert "limit" in get("/api/events?limit=0").json()["detail"][0]["loc"]
        assert get("/api/events", headers={"Host": "other.invalid"}).status_code == 400
        assert "in use by another hub" in refusal("hub", "run", files.hub)


def test_the_page_follows_events_live_and_says_when_it_is_blind(files):
    with watched_page() as page:
        with daemon("hub", "run", files.hub):
            eventually(lambda: is_up(files.client))
            page.goto(str(files.client.base_url))
            page.get_by_text("No node has connected").wait_for()
            assert page.inner_text("h1") == NAME
            with daemon("node", "run", files.node):
                page.locator("#events tbody tr").wait_for()
                page.locator("#waveforms").get_by_text("P pick", exact=True).wait_for()
            page.get_by_text("<i>north: silent").wait_for()
            assert page.errors == []
        page.get_by_text("The hub is not answering").wait_for()
        assert all(url.startswith(str(files.client.base_url)) for url in page.requested)


def test_a_busy_port_stops_the_start(files):
    with socket.create_server(("127.0.0.1", files.port)):
        assert f"port {files.port}" in refusal("hub", "run", files.hub)
