"""Other people's clients against a real hub, which a real node feeds from a file."""

import base64
import socket
from contextlib import closing
from types import SimpleNamespace

import httpx
import numpy as np
import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import (
    FDSNBadRequestException,
    FDSNNoDataException,
    FDSNUnauthorizedException,
)
from pymodbus.client import ModbusTcpClient

from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.alerts.store import AlarmStore
from support.commands import daemon, eventually, minequake, refusal
from support.needs import free_port
from support.receivers import mail_server, mail_url
from support.recordings import write_mseed


def write_hub(folder, more):
    mine = Mine(Scenario(events={"per_minute": 0}))
    mine.place(4.0, x=500, y=100, z=-220, mw=0.3)
    site = mine.write_site(folder)
    site.write_text(f"{site.read_text()}\n[grid]\nlatitude = 50.2\nlongitude = 19.0\n")
    port, address = free_port(), f"tcp://127.0.0.1:{free_port()}"
    file = folder / "hub.toml"
    file.write_text(f'site = "site.toml"\nlisten = "{address}"\n[web]\nport = {port}\n{more}')
    return SimpleNamespace(file=file, mine=mine, address=address, url=f"http://127.0.0.1:{port}")


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """Its first target takes a connection and never answers."""
    folder, mail_port, modbus_port = tmp_path_factory.mktemp("hub"), free_port(), free_port()
    with socket.create_server(("127.0.0.1", 0)) as mute, mail_server(mail_port) as mails:
        mute_url = f"{mail_url(mute.getsockname()[1])}&cto=999"
        hub = write_hub(
            folder,
            f'[modbus]\nport = {modbus_port}\n[alarms]\nhub = "surface-1"\nlarge_energy_j = 10\n'
            f'[[alarms.targets]]\nname = "mute"\nurl = "{mute_url}"\n'
            f'[[alarms.targets]]\nname = "mail"\nurl = "{mail_url(mail_port)}"\n',
        )
        hub.mails, hub.modbus_port = mails, modbus_port
        write_mseed(hub.mine.traces(0, 8), folder / "event.mseed")
        (folder / "node.toml").write_text(
            f'name = "north"\nsite = "site.toml"\nhubs = ["{hub.address}"]\n'
            '[[sources]]\nkind = "files"\npaths = ["event.mseed"]\nspeed = 0\n'
        )
        with daemon("node", "run", folder / "node.toml"), daemon("hub", "run", hub.file):
            eventually(lambda: large_event_mails(hub), 240)
            yield hub


def large_event_mails(hub):
    return [mail for mail in hub.mails if "Large event" in mail["Subject"]]


def test_a_large_event_is_mailed_once_while_another_server_hangs(hub):
    (mail,) = large_event_mails(hub)
    assert mail["Subject"].startswith("SIMULATED [surface-1] Large event: ")
    assert "Event 1 at" in mail.get_body(["plain"]).get_content()
    with AlarmStore.open(hub.file.parent / "data") as store:
        assert len(store.outbox.waiting("mute", "large_event")) == 1


def test_obspy_fetches_the_event_its_stations_and_their_samples(hub, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    client = Client(hub.url)
    (event,) = client.get_events(latitude=50.2, longitude=19, maxradius=0.1, includearrivals=True)
    origin = event.preferred_origin()
    assert (origin.latitude, origin.longitude) == pytest.approx((50.2009, 19.007), abs=2e-4)
    assert origin.depth == pytest.approx(220, abs=15)
    assert len(event.picks) >= 10
    assert client.get_events(eventid="1")[0].picks == []

    def described():
        found = client.get_stations(station="MG?", level="response")
        return found if len(found.get_contents()["channels"]) == 7 else None

    inventory = eventually(described)
    span = (origin.time, origin.time + 0.3)
    names = [name.split(".") for name in inventory.get_contents()["channels"] if ".MG1." in name]
    stream = client.get_waveforms_bulk([(*name, *span) for name in names])
    assert len(stream) == 3
    trace = client.get_waveforms(*names[-1], *span)[0]
    recorded = obspy.read(hub.file.parent / "event.mseed").select(id=trace.id)[0]
    assert np.array_equal(trace.data, recorded.slice(trace.stats.starttime).data[: len(trace)])
    assert len(trace) > 300
    assert 1e-6 < np.abs(trace.remove_response(inventory).data).max() < 1e-2
    with pytest.raises(FDSNNoDataException):
        client.get_events(minmagnitude=5)
    with pytest.raises(FDSNBadRequestException, match="maxdepth"):
        client.get_events(mindepth=2, maxdepth=1)


def test_a_modbus_client_sees_the_heartbeat_and_a_zone_that_is_unknown(hub):
    with closing(ModbusTcpClient("127.0.0.1", port=hub.modbus_port, timeout=60)) as client:
        eventually(client.connect)

        def read():
            return client.read_input_registers(0, count=101).registers

        first = read()[0]
        values = eventually(lambda: (now := read())[0] != first and now[1] and now[6] and now)
        assert (values[3], values[4], values[7], values[9], values[100]) == (0, 1, 1, 0, 0)
        assert client.write_register(100, 1).isError()


def test_status_metrics_and_reports_tell_of_the_same_hub(hub, tmp_path):
    metrics = httpx.get(f"{hub.url}/metrics", trust_env=False, timeout=60).text
    assert 'minequake_node_up{node="north"}' in metrics
    assert "minequake_events_total 1.0" in metrics
    status = minequake("status", hub.file)
    assert status.returncode == 3
    for text in ("SIMULATED", "NOT MONITORING", "Whole mine: UNKNOWN", "Large event", "event 1,"):
        assert text in status.stdout
    at = obspy.UTCDateTime(ns=hub.mine.start_ns) + 4
    report = minequake("report", "daily", hub.file, "--at", at, "--out", tmp_path / "day.html")
    assert "Seismic events: 1." in report.stdout
    assert "Large event" in (tmp_path / "day.html").read_text()


def test_obspy_can_send_an_account(hub, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    client = Client(hub.url, _discover_services=False)
    assert minequake("user", "add", hub.file, "viewer", input="a long password").returncode == 0
    try:
        with pytest.raises(FDSNUnauthorizedException):
            client.get_events()
        secret = base64.b64encode(b"viewer:a long password").decode()
        client.request_headers["Authorization"] = f"Basic {secret}"
        (event,) = client.get_events()
        time = event.preferred_origin().time
        assert len(client.get_waveforms("*", "MG1", "*", "*", time, time + 0.3)) == 3
    finally:
        minequake("user", "remove", hub.file, "viewer")


def test_a_hub_does_not_start_with_a_target_or_a_port_that_it_can_not_use(tmp_path):
    hub = write_hub(tmp_path, '[[alarms.targets]]\nname = "chat"\nurl = "nonsense://"\n')
    assert "hub.toml: the url of the target 'chat'" in refusal("hub", "run", hub.file)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        hub = write_hub(tmp_path, f"[modbus]\nport = {taken.getsockname()[1]}\n")
        assert "under [modbus]" in refusal("hub", "run", hub.file)
