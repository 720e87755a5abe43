"""The JSON API, on a catalog that `process` made."""

import io
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from minequake.cli.key import revoke
from minequake.core.errors import InputError
from minequake.core.events import Arrival, EventType, OnFibre, Origin, Solution
from minequake.core.fibre_messages import FibreSnippet, MachineryReport, StretchPower
from minequake.core.messages import ChannelHealth, Gap, Health, Heartbeat
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.core.sizes import Size
from minequake.core.times import TimeQuality, format_time, to_ns
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.hazard import board
from minequake.hub.hazard.states import ZoneState
from minequake.hub.hazard.watch import LAST_WATCHED
from minequake.hub.location.network import Network
from minequake.hub.web.plans import is_far_off, with_elevations
from support.commands import rows_of
from support.hubs import PLACES, ZONE, client_of, hub_files
from support.networks import picks_of, site_of

START_NS = to_ns(1_500_000_000)


@pytest.fixture
def files(tmp_path):
    return hub_files(tmp_path)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """Three events share each second, and the ids are not in order of time."""
    files, rng = hub_files(tmp_path_factory.mktemp("many"), False), np.random.default_rng(1)
    with Catalog.open(files.data, create=True) as catalog, catalog.transaction():
        for number in rng.permutation(300).tolist():
            grade = ("good", "fair", "poor", None)[number % 4]
            origin = Origin(START_NS + to_ns(number // 3), *rng.uniform(0, 300, 3), grade=grade)
            size = Size(10.0 ** (number % 7), number % 7 - 3.0) if number % 10 else Size()
            catalog.events.add(Solution(origin, size, tuple(EventType)[number % 5]))
    client = client_of(files)
    every = client.get("/api/events", params={"type": ",".join(EventType)}).json()
    assert len(every) == 300
    return client, every


def paged(client, path):
    while path:
        response = client.get(path)
        yield from response.json()
        path = response.links.get("next", {}).get("url")


@given(
    limit=st.integers(20, 120),
    types=st.sets(st.sampled_from(list(EventType)), min_size=1),
    least=st.integers(-4, 3),
    seconds=st.integers(0, 99),
)
def test_pages_hold_each_matching_event_once_newest_first(many, limit, types, least, seconds):
    client, every = many
    end = format_time(START_NS + to_ns(seconds))
    query = f"limit={limit}&type={','.join(types)}&min_magnitude={least}&end={end}"
    wanted = [
        event
        for event in sorted(every, key=lambda event: (event["time"], event["id"]), reverse=True)
        if event["type"] in types and event["time"] < end
        if event["magnitude"] is not None and event["magnitude"] >= least
    ]
    assert list(paged(client, f"/api/events?{query}")) == wanted


def test_retracted_events_are_left_out_and_an_offset_is_read(many):
    client, every = many
    assert len(client.get("/api/events").json()) == 240
    found = client.get("/api/events?grade=good&start=2017-07-14T04:41:00+02:00").json()
    later = (e for e in every if e["time"] >= "2017-07-14T02:41" and e["type"] != "retracted")
    assert found == [event for event in later if event["grade"] == "good"] != []


@pytest.mark.parametrize(
    "path",
    [
        *("/api/events?limit=0", "/api/events?limit=10001", "/api/events?start=yesterday"),
        *("/api/events?min_magnitude=nan", "/api/events?type=quake", "/api/events?cursor=1"),
        *("/api/events?minmag=1", "/api/events?end=9999-01-01", "/api/alarms?cursor=-1"),
        *("/api/hazard?zone=nowhere", "/view/map.csv?grade=best", "/view/hazard?start="),
    ],
)
def test_a_bad_query_names_its_parameter(many, path):
    response = many[0].get(path)
    assert response.status_code == 422
    assert path.split("?")[1].split("=")[0] in response.json()["detail"][0]["loc"]


def test_odd_requests_get_a_4xx_and_odd_periods_an_answer(many):
    client, _ = many
    assert "end must be later" in client.get("/api/events?start=2020-01-02&end=2020-01-01").text
    assert client.get("/api/events?start=" + "1" * 5000).status_code == 414
    assert client.post("/api/events/1/review", json={"comment": "x" * 10**6}).status_code == 413
    assert client.get("/api/events/999").status_code == 404
    assert client.get(f"/api/events/{2**63}").status_code == 422
    assert client.get("/api/events/1/waveforms.sud").status_code == 404
    assert client.get("/api/events?cursor=9999999999999999999_1").is_success
    for view in ("hazard", "timeline", "map"):
        for period in ("", "start=2100-01-01", "end=1950-01-01", "start=1900-01-01"):
            assert client.get(f"/view/{view}?{period}").is_success


def test_an_event_comes_with_its_versions_and_its_waveforms(files):
    get = client_of(files).get
    event = get("/api/events").json()[-1]
    assert (event["x"], event["y"], event["z"]) == pytest.approx(PLACES[0], abs=15)
    path = f"/api/events/{event['id']}"
    assert get(path).json()["versions"][0]["author"] == "automatic"
    stream = obspy.read(io.BytesIO(get(f"{path}/waveforms.mseed").content))
    assert len(stream.select(station="MG1")) == 3
    samples = stream.select(station="MG1", component="Z")[0].data.astype("<i4").tobytes()
    assert samples in get(f"{path}/waveforms.sud").content


def test_the_csv_is_what_the_map_shows_and_a_formula_stays_text(files):
    client = client_of(files)
    small, large = client.get("/api/events").json()
    with Catalog.open(files.data) as catalog:
        event = catalog.events.get(large["id"])
        bare = Solution(replace(event.solution.origin, notes=()), Size(1e6, 2), type_reason="=1+1")
        catalog.events.revise(event, bare)
    query = f"?min_magnitude={small['magnitude'] + 0.01}"
    assert client.get(f"/view/map{query}").json()["events"]["id"] == [large["id"]]
    (row,) = rows_of(client.get(f"/view/map.csv{query}").text)
    assert (row["id"], row["notes"]) == (str(large["id"]), "'=1+1")


def test_a_hub_whose_ingest_has_stopped_is_blind_and_its_zones_unknown(files, monkeypatch):
    client, now_ns = client_of(files), time.time_ns()
    monkeypatch.setattr(time, "time_ns", lambda: now_ns)

    def status(heard_ago_s, watched_ago_s):
        with Catalog.open(files.data) as catalog:
            catalog.nodes.hear(Heartbeat("a", ("MG1",), now_ns, 0), now_ns - to_ns(heard_ago_s))
            catalog.remember(LAST_WATCHED, now_ns - to_ns(watched_ago_s))
            board.store_state(catalog, ZoneState(ZONE, now_ns, "high", ("A rule is on.",)))
        answer = client.get("/api/status").json()
        return answer["monitoring"], answer["zones"][0]

    watch, zone = status(-4, -4)
    assert (watch["state"], zone["state"]) == ("watching", "high")
    stopped = "the hub has stopped"
    for ages_s, words in (((6, -4), "no data from a"), ((8, 8), stopped), ((-4, 31), stopped)):
        watch, zone = status(*ages_s)
        assert (watch["state"], zone["state"], zone["at_least"]) == ("blind", "unknown", "high")
        assert words in watch["text"]


def test_the_charts_show_the_time_since_a_hub_stopped_as_unknown(files):
    now_ns = time.time_ns()
    with Catalog.open(files.data) as catalog:
        catalog.events.add(Solution(Origin(now_ns - to_ns(9000), 0, 0, 0)))
        catalog.remember(LAST_WATCHED, now_ns - to_ns(7200))
        board.store_state(catalog, ZoneState(ZONE, now_ns - to_ns(7200), "low", ("No rule.",)))
    query = {"start": format_time(now_ns - to_ns(10_000))}
    answer = client_of(files).get("/view/hazard", params=query).json()["figures"]
    lanes = {lane["name"]: lane["x"] for lane in answer["states"]["data"]}
    assert lanes["low"][1] == lanes["unknown"][0]
    assert len(answer["rate"]["layout"]["shapes"]) == 1


def test_a_renamed_or_retired_node_leaves_the_banner(files, monkeypatch):
    client, now_ns = client_of(files), time.time_ns()
    monkeypatch.setattr(time, "time_ns", lambda: now_ns)
    with Catalog.open(files.data) as catalog:
        catalog.remember(LAST_WATCHED, now_ns)
        for name, code, age_s in (("new", "MG1", 0), ("renamed", "MG1", 99), ("old", "MG2", 99)):
            catalog.nodes.hear(Heartbeat(name, (code,), now_ns, 0), now_ns - to_ns(age_s))
    assert "No data from old. " in client.get("/api/status").json()["monitoring"]["text"]
    assert "(MG2) count as down" in CliRunner().invoke(revoke, [str(files.hub), "old"]).output
    assert client.get("/api/status").json()["monitoring"]["state"] == "watching"
    with pytest.raises(InputError, match="It knows: new, renamed"):
        CliRunner().invoke(revoke, [str(files.hub), "old"], catch_exceptions=False)


def test_damaged_alarms_leave_the_states_and_damaged_accounts_admit_nobody(files):
    client = client_of(files)
    (files.data / "alarms.db").write_text("damaged" * 99)
    live = client.get("/view/live").json()
    assert live["zones"][0]["zone"] == ZONE and "alarms.db" in live["alarms"]["problems"][0]
    (files.data / "accounts.db").write_text("damaged" * 99)
    answer = client.get("/view/live")
    assert (answer.status_code, "accounts.db" in answer.json()["detail"]) == (503, True)


def test_the_manual_names_every_route_that_is_not_private(many):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    paths = many[0].get("/api/openapi.json").json()["paths"]
    named = re.findall(r"^\| `(?:GET|POST) (/api/[^`?]*)", manual, re.MULTILINE)
    assert sorted(re.sub(r"{\w+}", "ID", path) for path in paths) == sorted(named)


def test_health_gives_each_channel_with_its_gaps(files):
    now_ns, stream = time.time_ns(), "XX.MG1..GPZ"
    channel = ChannelHealth(stream, "MG1", 2000, now_ns, TimeQuality.HOST, 0.1, 3.0, False, True, 9)
    gaps = tuple(Gap(stream, now_ns - to_ns(s), now_ns - to_ns(s - 2)) for s in (9, 99, 99_999))
    with Catalog.open(files.data) as catalog:
        catalog.nodes.report("a", Health(now_ns, (channel,), gaps=gaps), now_ns)
    health = client_of(files).get("/api/health").json()
    (row,) = health["nodes"][0]["channels"]
    assert (row["gaps_24h"], row["gaps_24h_s"], row["clipped"]) == (2, 4, True)
    assert max(s["residuals"]["events"] for s in health["stations"] if s["residuals"]) == 2


def test_an_event_that_cannot_be_placed_shows_in_health_until_more_picks_place_it(files):
    site = site_of([*((100 * n, 0, 0) for n in range(8)), (300, 400, 90), (400, -300, -200)])
    picks = picks_of(site, (350, 80, -20))
    since_ns = time.time_ns() - to_ns(60) - picks[0].time_ns
    picks = [replace(pick, time_ns=pick.time_ns + since_ns) for pick in picks]
    reasons = []
    for some in (picks[:6], picks[6:]):
        with Catalog.open(files.data) as catalog:
            engine = HubEngine(Network(site), catalog)
            engine.take(some)
            engine.locate(())
        unlocated = client_of(files).get("/api/health").json()["hub"]["unlocated"]
        reasons.append(["in a line" in each["reason"] for each in unlocated])
    assert reasons == [[True], []]


def test_a_fibres_event_is_a_distance_with_its_waterfall_and_machinery_is_listed(files):
    ends = [f"{{distance_m = {x}, x = {x}, y = 0, z = -200}}" for x in (0, 900)]
    with files.site.open("a") as site:
        site.write(f'[[fibres]]\nname = "F1"\npoints = [{", ".join(ends)}]\n')
    now_ns, client = time.time_ns(), client_of(files)
    arrivals = (Arrival(Pick("F1@15", "P", now_ns), "P", 0, True),)
    ring = Origin(now_ns, 300, 0, -200, arrivals=arrivals, on_fibre=OnFibre("F1", 300, 80))
    with Catalog.open(files.data) as catalog:
        event = catalog.events.add(Solution(ring))
        catalog.fibres.add(FibreSnippet("F1", now_ns, 9, now_ns, 100, (0, 5), b"abcd"))
        for start_ns in (now_ns - to_ns(60), now_ns - to_ns(30)):
            span = (start_ns, start_ns + to_ns(30))
            stretch = StretchPower(0, 100, (3.0,), (span,))
            catalog.fibres.add(MachineryReport("F1", *span, ((1, 50),), (stretch,)))
    assert client.get("/view/map").json()["events"]["from_fibre_m"] == [None, None, 80]
    desk = client.get(f"/view/events/{event.id}").json()
    assert (desk["x"], desk["predicted"], desk["waterfalls"][0]["samples"]) == (
        None,
        {},
        "YWJjZA==",
    )
    (fibre,) = client.get("/view/machinery").json()
    whole = [format_time(now_ns - to_ns(60)), format_time(now_ns)]
    assert fibre["stretches"][0]["running"] == [whole]


def test_alarms_page_and_the_first_acknowledgement_stands(files):
    client = client_of(files)
    with AlarmStore.open(files.data) as store:
        for number in range(5):
            store.add(f"{number}", "state", "hub", START_NS, START_NS, "Title", "Text")
    path = "/api/alarms/4/acknowledge"
    assert "name" in client.post(path, json={}).json()["detail"][0]["loc"]
    assert client.post(path, json={"name": "day shift"}).json()["acknowledged_by"] == "day shift"
    assert "day shift" in client.post(path, json={"name": "night shift"}).json()["detail"]
    assert [alarm["id"] for alarm in paged(client, "/api/alarms?limit=2&open=1")] == [5, 3, 2, 1]


def test_a_bad_plan_is_named_and_the_good_ones_are_drawn(files, data):
    plans = (files.hub, data / "recordings/elk_creek/plans/faults.dxf")
    mine = client_of(files, plans=plans).get("/view/mine").json()
    assert len(mine["plans"]) == 9
    assert [problem.split(":")[0].split()[0] for problem in mine["problems"]] == [
        "hub.toml",
        "faults.dxf",
    ]


def test_a_plan_keeps_its_elevations_only_if_they_can_be_believed(files):
    site = load_site(files.site)
    ramp = np.linspace((0, 0, -250), (100, 0, -150), 20)
    (kept,), flat = with_elevations([ramp], site)
    assert (flat, kept.tolist(), is_far_off([kept], site)) == (False, ramp.tolist(), False)
    for wild in (ramp * (1, 1, 0), ramp + np.array((0, 0, 6000)), ramp[:, :2]):
        (laid,), flat = with_elevations([wild], site)
        assert flat
        assert laid[:, 2] == pytest.approx(-250)
