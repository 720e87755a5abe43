"""The FDSN services, metrics and report routes on a catalog that is filled directly."""

import io
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import obspy
import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate as is_valid_quakeml
from obspy.io.stationxml.core import validate_stationxml
from prometheus_client.parser import text_string_to_metric_families

from minequake.core.blocks import Trace
from minequake.core.events import Arrival, EventType, OnFibre, Origin, Solution
from minequake.core.messages import ChannelHealth, Health, Window
from minequake.core.picks import Pick
from minequake.core.responses import geophone
from minequake.core.sizes import Size
from minequake.core.stations import Component, Station, StationList
from minequake.core.stationxml import read_stationxml
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.hub.services import fdsn_event, fdsn_station
from minequake.hub.services.fdsn_query import FdsnError, Patterns, read_bulk, read_query
from minequake.hub.services.routes import service_routes
from minequake.hub.settings import HubSettings
from support.alarms import EAST, WEST, S, alarm_bench
from support.networks import START_NS, scattered

GRID = {"latitude": 50.0, "longitude": 179.995, "rotation_deg": 30, "sea_level_z": 1000}
LONG = "=<b>north|drift"
SPAN = "start=2023-11-14T22:13:20&end=2023-11-14T22:13:30"
STATIONS = (
    Station("A1", 0, 0, 500, 4e7, response=geophone(14, 0.6), end_ns=START_NS),
    Station("A1", 40, 0, 500, 5e7, response=geophone(14, 0.6), start_ns=START_NS),
    Station(LONG, 900, 50, 400, 2e5, "accelerometer", components=(Component("Z", polarity=-1),)),
    Station("IDLE", 0, 700, 300),
)


@contextmanager
def client_of(site, data):
    app = FastAPI()
    app.include_router(service_routes(site, HubSettings(site=data / "site.toml", data=data)))
    with TestClient(app) as client:
        yield client


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    with alarm_bench(tmp_path_factory.mktemp("hub"), {"grid": GRID}) as bench:
        catalog = bench.catalog
        for number in range(20):
            origin = Origin(START_NS + number * S, 100.0 * number, 0, 1000 - 50.0 * number)
            size = Size(1e4, magnitude=number % 10 / 10)
            kind = {17: EventType.BLAST, 18: EventType.NOISE, 19: EventType.RETRACTED}.get(number)
            catalog.events.add(Solution(origin, size, kind or EventType.SEISMIC))
        picks = (Arrival(Pick("A1", "P", START_NS), "P", 0, True),)
        ring = Origin(START_NS, 0, 0, 0, arrivals=picks, on_fibre=OnFibre("F1", 10, 50))
        catalog.events.add(Solution(ring))
        streams = [("A1", StreamId("MQ", "A1", "", f"GP{letter}")) for letter in "ZN"]
        streams.append((LONG, StreamId("", "6018", "", "2Z")))
        channels = tuple(
            ChannelHealth(str(stream), code, 1000, 0, TimeQuality.LOCKED, 0, None, False, False, 0)
            for code, stream in streams
        )
        catalog.nodes.report("north", Health(bench.now_ns, channels), bench.now_ns)
        for code, stream in streams:
            for first in (0, 1000, 5000):
                samples = np.arange(first, first + 1000, dtype=np.float32)
                window = Window(code, Trace(stream, START_NS + first * S // 1000, 1000, samples))
                catalog.windows.add(window)
        bench.site = replace(bench.site, stations=StationList(STATIONS))
        with client_of(bench.site, bench.data) as bench.client:
            yield bench


def event_ids(hub, query):
    response = hub.client.get(f"/fdsnws/event/1/query?format=text&{query}")
    assert response.is_success, response.text
    return [int(line.split("|")[0]) for line in response.text.splitlines()[1:]]


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("", list(range(18, 0, -1))),
        ("orderby=time-asc&limit=2&offset=3", [3, 4]),
        ("start=2023-11-14T22:13:21&endtime=2023-11-14T22:13:22.000Z", [3, 2]),
        ("minmag=0.7&maxmag=0.7", [18, 8]),
        ("orderby=magnitude&limit=2", [10, 9]),
        ("magtype=Mw&minmag=-5", []),
        ("mindepth=0.1&maxdepth=0.15", [4, 3]),
        ("eventtype=*explosion", [18]),
        ("eventid=20", [20]),
        ("updatedafter=2599-01-01", []),
        ("lat=50&lon=179.995&maxradius=0.002&offset=2", [2, 1]),
        ("minlat=-10&maxlat=10", []),
    ],
)
def test_events_are_chosen(hub, query, ids):
    assert event_ids(hub, query) == ids


@given(st.floats(49.99, 50.002), st.floats(-0.01, 0.02), st.floats(1e-4, 0.03))
def test_a_box_finds_just_the_events_in_it_across_the_date_line(hub, south, offset, width):
    west, east = ((179.995 + each + 180) % 360 - 180 for each in (offset, offset + width))
    places = {n + 1: hub.site.grid.to_degrees(100.0 * n, 0) for n in range(17, -1, -1)}
    span = east - west + 360 * (east < west)
    inside = [
        n for n, (up, along) in places.items() if up >= south and (along - west) % 360 <= span
    ]
    assert event_ids(hub, f"minlat={south}&minlon={west}&maxlon={east}") == inside


def test_obspy_reads_the_events_in_both_formats(hub):
    content = hub.client.get("/fdsnws/event/1/query?eventid=3").content
    assert is_valid_quakeml(io.BytesIO(content))
    text = hub.client.get("/fdsnws/event/1/query?eventid=3&format=text").content
    for (event,) in (obspy.read_events(io.BytesIO(each)) for each in (content, text)):
        origin = event.origins[0]
        assert hub.site.grid.from_degrees(origin.latitude, origin.longitude) == pytest.approx(
            (200, 0), abs=0.05
        )
        assert (origin.depth, event.magnitudes[0].mag) == pytest.approx((100, 0.2))


def test_stationxml_is_valid_and_gives_back_the_list(hub, tmp_path):
    content = hub.client.get("/fdsnws/station/1/query?level=response").content
    assert validate_stationxml(io.BytesIO(content))[0]
    again = read_stationxml(content, tmp_path, hub.site.grid)
    assert np.array([(r.x, r.y, r.z) for r in again.rows if r.code == "A1"]) == pytest.approx(
        np.array([(0, 0, 500), (40, 0, 500)]), abs=0.01
    )
    whole = obspy.read_inventory(io.BytesIO(content))
    north = whole.select(channel="GPN", time=obspy.UTCDateTime(2024, 1, 1))[0][0][0]
    assert (north.azimuth, north.dip, north.sample_rate) == pytest.approx((30, 0, 1000), abs=0.01)
    hz = np.array([3.0, 14.0, 200.0])
    assert north.response.get_evalresp_response_for_frequencies(hz, "VEL") == pytest.approx(
        5e7 * geophone(14, 0.6).at(hz), rel=1e-5
    )
    reversed_one = whole.select(network="XX", channel="2Z")[0][0][0]
    assert (reversed_one.dip, reversed_one.response.instrument_sensitivity.value) == (90, 2e5)
    assert reversed_one.response.instrument_sensitivity.input_units == "M/S**2"


@pytest.mark.parametrize(
    ("query", "codes"),
    [
        ("", ["A1", "A1", "bnor1", "IDLE"]),
        ("level=network", ["1", "2"]),
        ("cha=??N&starttime=2024-01-01", ["A1"]),
        ("net=XX&sta=-IDLE&level=channel", ["bnor1"]),
        ("sta=*drift&loc=--", ["bnor1"]),
        ("sta=IDLE&level=channel", []),
        ("minlat=50.003", ["IDLE"]),
    ],
)
def test_stations_are_chosen_and_their_names_stay_text(hub, query, codes):
    text = hub.client.get(f"/fdsnws/station/1/query?format=text&{query}").text
    header, *rows = [line.split("|") for line in text.splitlines()] or [[]]
    assert len(rows) == len(codes)
    assert query == "level=network" or [row[1] for row in rows] == codes
    assert all(len(row) == len(header) and "=" not in [c[:1] for c in row] for row in rows)


def test_dataselect_joins_windows_and_keeps_gaps(hub):
    response = hub.client.get(f"/fdsnws/dataselect/1/query?cha=*Z&{SPAN}")
    traces = [(t.id, t.data[0], len(t)) for t in obspy.read(io.BytesIO(response.content))]
    assert traces == [
        *(("MQ.A1..GPZ", 0, 2000), ("MQ.A1..GPZ", 5000, 1000)),
        *(("XX.bnor1..2Z", 0, 2000), ("XX.bnor1..2Z", 5000, 1000)),
    ]
    line = "MQ A1 -- GPN 2023-11-14T22:13:20.5 2023-11-14T22:13:21.25\r\n"
    response = hub.client.post("/fdsnws/dataselect/1/query", content=f"nodata=404\n{line * 2}")
    (trace,) = obspy.read(io.BytesIO(response.content))
    assert trace.data.tolist() == list(range(500, 1250))
    assert hub.client.get(f"/fdsnws/dataselect/1/query?sta=IDLE&{SPAN}").status_code == 204


@pytest.mark.parametrize(
    ("path", "status", "named"),
    [
        ("fdsnws/event/1/query?starttime=yesterday", 400, "starttime"),
        ("fdsnws/event/1/query?minmag=nan", 400, "minmagnitude"),
        ("fdsnws/event/1/query?minmag=2&maxmag=1", 400, "maxmagnitude"),
        ("fdsnws/event/1/query?limit=10001", 400, "limit"),
        ("fdsnws/event/1/query?lat=1&latitude=2", 400, "latitude"),
        ("fdsnws/event/1/query?orderby=id;drop", 400, "orderby"),
        ("fdsnws/event/1/query?colour=red", 400, "colour"),
        ("fdsnws/event/1/query?eventid=999&nodata=404", 404, "No data"),
        ("fdsnws/station/1/query?level=all", 400, "level"),
        (f"fdsnws/station/1/query?sta={'A' * 3000}", 413, "station"),
        ("fdsnws/dataselect/1/query?start=2020-01-01", 400, "endtime"),
        ("fdsnws/dataselect/1/query?start=2020-01-01&end=2030-01-01", 413, "endtime"),
        ("reports/shift?at=soon", 422, "at:"),
        ("reports/saved/catalog.db", 404, "name"),
        ("api/reports?limit=0", 422, "limit"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_bad_query_is_refused_by_name(hub, path, status, named):
    response = hub.client.get(f"/{path}")
    assert response.status_code == status
    assert named in response.text.split("Usage details")[0]


def test_oversized_requests_are_refused(hub, monkeypatch):
    assert hub.client.post("/fdsnws/station/1/query", content="x" * 200_000).status_code == 413
    assert "Line 2" in hub.client.post("/fdsnws/station/1/query", content="level=station\nA").text
    monkeypatch.setattr(fdsn_event, "_MOST_EVENTS", 5)
    assert hub.client.get("/fdsnws/event/1/query").status_code == 413


@given(st.sampled_from([p.name for p in fdsn_event.PARAMETERS]), st.text(), st.binary())
def test_any_query_is_read_or_refused(name, text, body):
    with suppress(FdsnError):
        assert name in read_query([(name, text)], fdsn_event.PARAMETERS)
    with suppress(FdsnError):
        assert read_bulk(body, fdsn_station.PARAMETERS)
    assert Patterns(f"*,{text.replace('-', '')}").match("A[1]")


def test_with_no_grid_only_dataselect_answers(hub):
    with client_of(replace(scattered(), stations=hub.site.stations), hub.data) as client:
        for service in ("event", "station"):
            response = client.get(f"/fdsnws/{service}/1/query")
            assert (response.status_code, "Add [grid]" in response.text) == (501, True)
        assert client.get(f"/fdsnws/dataselect/1/query?{SPAN}").status_code == 200


def test_metrics_give_states_only_while_the_mine_is_watched(tmp_path, monkeypatch):
    with alarm_bench(tmp_path) as bench, client_of(bench.site, tmp_path) as client:
        monkeypatch.setattr("time.time_ns", lambda: bench.now_ns)

        def read(name):
            families = text_string_to_metric_families(client.get("/metrics").text)
            samples = (s for f in families for s in f.samples if s.name == f"minequake_{name}")
            return {next(iter(s.labels.values()), ""): s.value for s in samples}

        assert (read("monitoring"), read("zone_level")) == ({"": 0}, {WEST: 0, EAST: 0})
        bench.states[EAST] = ("high", "")
        bench.run(5)
        assert (read("monitoring"), read("zone_level")) == ({"": 1}, {WEST: 1, EAST: 3})
        assert read("open_alarms") == {"": 1}
        assert read("last_hour_energy_joules") == {"": 0}
        bench.catalog.events.add(Solution(Origin(bench.now_ns, 0, 0, 0)))
        assert (read("last_hour_events"), read("last_hour_energy_joules")) == ({"": 1}, {})
        bench.silent = {"north"}
        bench.run(5)
        assert (read("monitoring"), read("zone_level")) == ({"": 0}, {WEST: 0, EAST: 3})


def test_reports_are_made_on_demand_and_listed(hub):
    assert "2023-11-14 22:00 UTC" in hub.client.get("/reports/shift?at=2023-11-14T23:00").text
    (hub.data / "reports").mkdir()
    (hub.data / "reports" / "daily-2025-03-14-0600.html").write_text("saved")
    (listed,) = hub.client.get("/api/reports").json()
    assert hub.client.get(listed["url"]).text == "saved"
    assert listed["url"] in hub.client.get("/reports/").text
