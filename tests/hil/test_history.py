"""The demo's past and plan are what a hub reads, and fit its zones."""

import csv
import re
from collections import Counter

import ezdxf
import httpx
import numpy as np

from minequake.core.site import load_site
from minequake.core.tables import parse_time
from minequake.hil.history import DAYS, write_history
from minequake.hil.mine import Mine
from minequake.hil.plans import write_plan, zone_settings
from minequake.hil.scenario import Scenario
from minequake.hub.hazard.history import DAY_NS, Events
from minequake.hub.hazard.zones import Outline
from support.commands import daemon, eventually
from support.needs import free_port
from support.networks import START_NS


def test_every_zone_has_weeks_of_events_that_end_just_before_the_start(tmp_path):
    path = Mine(Scenario()).write_site(tmp_path)
    path.write_text(path.read_text() + zone_settings(1e6))
    settings = load_site(path).settings
    write_history(tmp_path / "past.csv", Scenario(), START_NS)
    rows = list(csv.DictReader((tmp_path / "past.csv").read_text().splitlines()))
    columns = {name: [float(row[name]) for row in rows] for name in ("x", "y", "energy_j")}
    events = Events.of([parse_time(row["time"]) for row in rows], **columns)
    ages_days = (START_NS - events.time_ns) / DAY_NS
    assert 0 < ages_days.min() < 1 / 24
    assert Counter(row["type"] for row in rows).keys() == {"seismic", "blast"}
    assert 5 < (events.energy_j >= 1e6).sum() < DAYS
    for zone in settings.hazard.zones:
        inside = Outline(zone, settings.time_zone).holds(events)
        assert len(np.unique(ages_days[inside].astype(int))) == DAYS


def test_the_plan_is_sound_dxf_with_the_gate_stations_in_its_roads(tmp_path):
    drawing = ezdxf.readfile(write_plan(tmp_path / "plan.dxf"))
    lines = drawing.modelspace().query('LINE[layer=="GATE_ROADS"]')
    walls = {(line.dxf.start.y, line.dxf.start.z) for line in lines}
    for code in ("MG1", "TG3", "RD1", "RD2"):
        station = Mine(Scenario()).geophones[code].station
        assert {(station.y - 3, station.z), (station.y + 3, station.z)} <= walls


def test_the_demo_gains_its_past_and_states_for_its_zones_and_no_alarm_from_that_past():
    port = free_port()
    with (
        daemon("demo", "--port", port),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):

        def zones_are_known():
            try:
                metrics = client.get("/metrics").text
            except httpx.TransportError:
                return False
            levels = re.findall(r"minequake_zone_level\{.*\} [1-4]", metrics)
            return len(levels) == 3 and "minequake_alarms_checked 1" in metrics

        eventually(zones_are_known, 240)
        events = client.get("/api/events?limit=10000").json()
        past = [event for event in events if not event["picks"]]
        assert parse_time(past[0]["time"]) - parse_time(past[-1]["time"]) > 28 * DAY_NS
        assert client.get(f"/api/events/{past[0]['id']}").json()["versions"][0]["author"] == (
            "imported"
        )
        alarms = client.get("/api/alarms").json()
        assert not {alarm["event_id"] for alarm in alarms} & {event["id"] for event in past}
