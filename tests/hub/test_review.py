"""Reviews, through the API."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from minequake.core.events import EventType, Solution
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.core.tables import parse_time
from minequake.core.times import format_time, to_ns
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.location.locator import locate
from minequake.hub.location.network import Network
from minequake.hub.relocation import relocated
from minequake.hub.web.residuals import station_fits
from minequake.training.picker.reviewed import from_catalog
from support.hubs import PLACES, client_of, hub_files


@pytest.fixture
def desk(tmp_path):
    files = hub_files(tmp_path)
    files.client = client_of(files)
    files.path = f"/api/events/{files.client.get('/api/events').json()[-1]['id']}"
    files.event = files.client.get(files.path).json()
    files.save = lambda **body: files.client.post(
        f"{files.path}/review",
        json={"version": files.event["version"], "name": "day shift", **body},
    )
    return files


def picks_of(event, phase="P"):
    return [
        {key: arrival[key] for key in ("station", "phase", "time", "use")}
        for arrival in event["arrivals"]
        if arrival["phase"] == phase
    ]


def later(pick, seconds, **changes):
    return {**pick, "time": format_time(parse_time(pick["time"]) + to_ns(seconds)), **changes}


def place_of(event):
    return np.array([event[axis] for axis in "xyz"])


def test_picks_from_another_place_move_the_event_there(desk):
    site, target = load_site(desk.site), np.add(PLACES[0], (40, -30, 0))
    travel_s = np.linalg.norm(site.stations.positions - target, axis=1) / site.settings.velocity.vp
    start = {"phase": "P", "time": desk.event["time"]}
    picks = [
        later(start, s, station=at.code) for at, s in zip(site.stations, travel_s, strict=True)
    ]
    tried = desk.client.post(desk.path.replace("api", "view") + "/trial", json={"picks": picks})
    assert desk.client.get(desk.path).json() == desk.event
    saved = desk.save(picks=picks, comment="<b>re-picked</b>").json()
    assert place_of(saved) == pytest.approx(target, abs=1)
    assert saved["energy_j"] == tried.json()["energy_j"] != desk.event["energy_j"]
    assert saved["versions"][:-1] == desk.event["versions"]
    assert (saved["author"], saved["type"]) == ("day shift", "seismic")
    assert saved["versions"][-1]["type_reason"] == "<b>re-picked</b>"


def test_a_pick_far_out_of_line_is_used_as_given_and_s_is_not(desk):
    first, *others = picks_of(desk.event)
    picks = [later(first, 0.03), later(first, 0.2, phase="S"), {**others[0], "use": False}]
    saved = desk.save(picks=picks + others[1:]).json()
    used = {(a["station"], a["phase"]): a["used"] for a in saved["arrivals"]}
    assert used[first["station"], "P"]
    assert not used[first["station"], "S"]
    assert not used[others[0]["station"], "P"]
    assert np.linalg.norm(place_of(saved) - place_of(desk.event)) > 5


def test_with_s_in_use_a_reviewers_picks_stand_even_after_relocation(desk):
    desk.site.write_text(desk.site.read_text() + "\n[search]\nuse_s = true\n")
    desk.client = client_of(desk)
    first, second, *others = picks_of(desk.event)
    picks = [later(first, -0.04), {**second, "use": False}, *others, *picks_of(desk.event, "S")]
    desk.save(picks=picks)
    with Catalog.open(desk.data) as catalog:
        event = catalog.events.get(desk.event["id"])
        again = relocated(Network(load_site(desk.site)), catalog, event)
    for origin in (event.solution.origin, again.origin):
        unused = [a.pick.station for a in origin.arrivals if a.phase and not a.used]
        assert unused == [second["station"]]
        assert any(first["station"] in note and "out of line" in note for note in origin.notes)


def test_relocation_keeps_a_size_and_a_type_whose_waveforms_are_gone(desk):
    with Catalog.open(desk.data) as catalog:
        event = catalog.events.get(desk.event["id"])
        event = catalog.events.revise(event, replace(event.solution, event_type=EventType.BLAST))
        catalog.waveform_files.path_of(event.id).unlink()
        again = relocated(Network(load_site(desk.site)), catalog, event)
    assert (again.event_type, again.size.energy_j) == ("blast", event.solution.size.energy_j)
    assert "waveforms are gone" in again.size.note


def test_a_type_alone_leaves_the_place_and_size(desk):
    saved = desk.save(type="blast", picks=picks_of(desk.event) + picks_of(desk.event, "S")).json()
    assert saved["type"] == "blast"
    assert all(saved[key] == desk.event[key] for key in ("x", "time", "energy_j", "arrivals"))


def test_an_event_taken_for_noise_gets_its_size_when_reviewed(desk):
    with Catalog.open(desk.data) as catalog:
        event = catalog.events.get(desk.event["id"])
        catalog.events.revise(event, Solution(event.solution.origin, event_type=EventType.NOISE))
    saved = desk.save(type="seismic", version=event.version + 1).json()
    assert saved["energy_j"] == pytest.approx(desk.event["energy_j"], rel=0.05)


def test_of_reviewers_at_once_one_is_saved_and_the_others_are_told(desk):
    picks = [later(pick, 0.001) for pick in picks_of(desk.event)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda name: desk.save(name=name, picks=picks), "abcd"))
    assert sorted(answer.status_code for answer in answers) == [200, 409, 409, 409]
    now = desk.client.get(desk.path).json()
    assert now["version"] == desk.event["version"] + 1
    assert all(f"by {now['author']} " in a.text for a in answers if a.status_code == 409)


def test_bad_reviews_are_refused_with_the_cause(desk):
    picks = picks_of(desk.event)
    for body, words in (
        ({"picks": picks[:3]}, "3 stations"),
        ({"picks": [*picks, later(picks[0], 0.01)]}, "two P picks"),
        ({"picks": [*picks, later(picks[0], -0.01, phase="S")]}, "S is not later"),
        ({"picks": [*picks[1:], later(picks[0], 3600)]}, "from the event"),
        ({"picks": [*picks, {**picks[0], "station": "nowhere"}]}, "nowhere"),
        ({"name": " Automatic "}, "no person"),
        ({"name": ""}, "name"),
        ({"type": "quake"}, "type"),
    ):
        answer = desk.save(**body)
        assert (answer.status_code, words in answer.text) == (422, True), answer.text
    assert desk.client.get(desk.path).json() == desk.event


def test_late_picks_leave_a_review_alone_and_training_gets_its_picks(desk):
    picks = [later(pick, 0.002) for pick in picks_of(desk.event)]
    saved, site = desk.save(picks=picks).json(), load_site(desk.site)
    with Catalog.open(desk.data) as catalog:
        engine = HubEngine(Network(site), catalog)
        engine.take([Pick(picks[0]["station"], "P", parse_time(picks[0]["time"]) + to_ns(0.3))])
        engine.locate([station.code for station in site.stations])
        engine.size(10)
    assert desk.client.get(desk.path).json() == saved
    assert len(desk.client.get("/api/events").json()) == 2
    (scenes,) = from_catalog(desk.data, site)
    assert len(scenes) == len(picks)


@pytest.mark.parametrize(
    ("late_s", "moved_m", "words"),
    [(0, 0, ""), (0.02, 0, "check its clock"), (0, 70, "surveyed position")],
)
def test_residuals_point_to_the_one_station_at_fault(tmp_path, late_s, moved_m, words):
    network, rng = Network(load_site(hub_files(tmp_path, False).site)), np.random.default_rng(2)
    stations, true_m = list(network.stations), network.stations.positions.copy()
    faulty = int(np.linalg.norm(true_m - true_m.mean(axis=0), axis=1).argmin())
    sources = rng.uniform(true_m.min(axis=0), true_m.max(axis=0), (60, 3))
    true_m[faulty, 0] += moved_m
    groups = []
    for source in sources:
        times_s = np.linalg.norm(true_m - source, axis=1) / network.vp_m_s
        times_s += rng.normal(0, 0.0005, len(stations)) + late_s * (
            np.arange(len(stations)) == faulty
        )
        picks = (Pick(s.code, "P", to_ns(t)) for s, t in zip(stations, times_s, strict=True))
        groups.append([(pick, "P") for pick in sorted(picks, key=lambda pick: pick.time_ns)])
    fits = station_fits(network, locate(network, groups, sources))
    warnings = {code: fit.warning for code, fit in fits.items() if fit.warning}
    assert list(warnings) == [stations[faulty].code] * bool(words)
    assert words in fits[stations[faulty].code].warning
