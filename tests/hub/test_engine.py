from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minequake.core.blocks import Trace
from minequake.core.errors import InputError
from minequake.core.events import EventType
from minequake.core.messages import Window
from minequake.core.streams import StreamId
from minequake.hub.association.associator import Associator
from minequake.hub.catalog.catalog import FAULTS, Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.location.network import Network
from minequake.hub.retention import Retention, prune
from support.networks import START_NS, miss_m, picks_of, scattered

SITE = scattered()
NETWORK = Network(SITE)
ALL = {station.code for station in SITE.stations}
POINT = (420.0, 610.0, 150.0)


@pytest.fixture
def catalog(tmp_path):
    with Catalog.open(tmp_path, create=True) as catalog:
        yield catalog


def feed(catalog, records):
    """Through a new engine each time, as after a restart."""
    engine = HubEngine(NETWORK, catalog)
    engine.take(records)
    return engine.locate(ALL)


def test_an_event_appears_as_soon_as_enough_agree_and_keeps_its_id(catalog):
    picks = picks_of(SITE, POINT, noise_s=5e-4)
    assert feed(catalog, picks[:5]) == []
    (first,) = feed(catalog, picks[5:7])
    feed(catalog, picks_of(SITE, POINT, origin_s=90_000))
    (late,) = feed(catalog, picks[7:])
    assert (late.id, late.version) == (first.id, 2)
    versions = catalog.events.versions(first.id)
    assert [version.solution.origin.picks_used for version in versions] == [7, 12]
    assert {(v.solution.author, v.solution.event_type) for v in versions} == {
        ("automatic", "seismic")
    }


def test_picks_sent_twice_change_nothing(catalog):
    feed(catalog, picks_of(SITE, POINT))
    assert feed(catalog, picks_of(SITE, POINT)) == []
    assert catalog.picks.count() == 12


@settings(max_examples=12)
@given(st.randoms(use_true_random=False), st.integers(1, 9))
def test_the_order_of_arrival_does_not_change_the_catalog(tmp_path_factory, random, batches):
    points = [POINT, (800, 200, 300), (150, 150, 50)]
    picks = [
        p
        for point, at in zip(points, (10, 10.6, 30), strict=True)
        for p in picks_of(SITE, point, at)
    ]
    random.shuffle(picks)
    with Catalog.open(tmp_path_factory.mktemp("hub"), create=True) as catalog:
        for batch in range(batches):
            feed(catalog, picks[batch::batches])
        origins = [event.solution.origin for event in catalog.events.standing()]
    assert [round(miss_m(o, point)) for o, point in zip(origins, points, strict=True)] == [0, 0, 0]


def test_a_crash_while_associating_replays_without_a_duplicate(catalog, monkeypatch):
    with monkeypatch.context() as crash, pytest.raises(ZeroDivisionError):
        crash.setattr(catalog.picks, "mark_associated", lambda *_: 1 / 0)
        feed(catalog, picks_of(SITE, POINT))
    assert catalog.events.count() == 0
    assert [event.version for event in feed(catalog, [])] == [1]


def test_a_persons_solution_is_never_overwritten(catalog):
    picks = picks_of(SITE, POINT)
    (event,) = feed(catalog, picks[:9])
    reviewed = replace(event.solution, author="engineer", event_type=EventType.BLAST)
    assert catalog.events.revise(event, reviewed)
    assert catalog.events.revise(event, event.solution) is None
    feed(catalog, picks[9:])
    assert [event.solution for event in catalog.events.standing()] == [reviewed]


def test_silent_stations_are_asked_once_and_only_when_all_picks_are_in(catalog):
    picks, engine = picks_of(SITE, POINT), HubEngine(NETWORK, catalog)
    engine.take(picks[:9])
    engine.locate(ALL)
    assert engine.requests(ALL, picks[8].time_ns) == []
    requests = engine.requests(ALL - {picks[11].station}, START_NS + 20 * 10**9)
    assert [request.station for request in requests] == [pick.station for pick in picks[9:11]]
    assert abs(requests[0].expected_ns - picks[9].time_ns) < 100_000
    assert engine.requests(ALL, START_NS + 30 * 10**9) == []


def test_an_events_windows_are_merged_into_one_file(catalog):
    engine, samples = HubEngine(NETWORK, catalog), np.arange(400, dtype=np.float32)
    whole = Trace(StreamId("MQ", "S1", "", "GPZ"), START_NS + 10 * 10**9, 1000.0, samples)
    parts = [whole.between(whole.time_of(a), whole.time_of(b)) for a, b in ((150, 400), (0, 200))]
    engine.take(picks_of(SITE, POINT))
    (event,) = engine.locate(ALL)
    for part in parts:
        engine.take([Window("S1", part)])
        assert engine.size(10) == 1
    (trace,) = catalog.waveform_files.read(event.id)["S1"]
    assert (trace.start_ns, trace.samples.tolist()) == (whole.start_ns, samples.tolist())
    assert (
        catalog.events.get(event.id).solution.size.note == "the station list gives no sensitivities"
    )


def test_long_station_codes_stay_apart_in_miniseed(catalog):
    codes = ["Longwall-1", "Longwall-2", "Long1", "井下"]
    stream = StreamId("", "", "", "Z")
    catalog.waveform_files.write(
        1,
        {
            code: [Trace(stream, START_NS, 100.0, np.float32([n, 0.5]))]
            for n, code in enumerate(codes)
        },
    )
    stored = catalog.waveform_files.read(1)
    assert [stored[code][0].samples[0] for code in codes] == [0, 1, 2, 3]


def test_a_fault_on_one_stretch_blocks_no_later_event(catalog, monkeypatch, caplog):
    with monkeypatch.context() as fault:
        fault.setattr(Associator, "associate", lambda *_: 1 / 0)
        assert feed(catalog, picks_of(SITE, POINT)) == []
    assert len(feed(catalog, picks_of(SITE, POINT, origin_s=100))) == 1
    assert "Failed to associate" in caplog.text
    assert catalog.recall(FAULTS) == 1


def test_retention_spares_events_and_a_late_window_adds_to_the_old_file(catalog):
    engine, day_ns = HubEngine(NETWORK, catalog), 86_400 * 10**9

    def add_window(code):
        trace = Trace(
            StreamId("", code, "", "Z"), START_NS + 10 * 10**9, 1000.0, np.float32([1, 2])
        )
        engine.take([Window(code, trace)])
        engine.size(10)

    old, _ = feed(catalog, picks_of(SITE, POINT) + picks_of(SITE, POINT, 10 * 86_400))
    add_window("S1")
    prune(catalog, Retention(windows_days=20), START_NS + 999 * day_ns)
    assert catalog.windows.between(START_NS, START_NS + day_ns)
    prune(catalog, Retention(picks_days=5), START_NS + 10 * day_ns)
    assert (catalog.windows.between(START_NS, START_NS + day_ns), catalog.picks.count()) == ({}, 12)
    add_window("S2")
    assert sorted(catalog.waveform_files.read(old.id)) == ["S1", "S2"]
    prune(catalog, Retention(waveforms_days=5), START_NS + 10 * day_ns)
    assert (catalog.waveform_files.read(old.id), catalog.events.count()) == ({}, 2)


@pytest.mark.parametrize("stage", ["no events", "unassociated", "unsized"])
def test_retention_goes_on_behind_unfinished_work_and_spares_what_that_needs(catalog, stage):
    engine, samples = HubEngine(NETWORK, catalog), np.float32([1, 2])

    def days_held():
        rows = catalog.connection.execute("SELECT start_ns FROM windows ORDER BY start_ns")
        return [(start_ns - START_NS) // (86_400 * 10**9) for (start_ns,) in rows]

    for day in (0, 2, 20):
        time_ns = START_NS + (day * 86_400 + 10) * 10**9
        engine.take([Window("S1", Trace(StreamId("", "S1", "", "Z"), time_ns, 1000.0, samples))])
    picks = [picks_of(SITE, POINT, day * 86_400 + 10) for day in (2, 20)]
    engine.take(pick for some in picks for pick in (some[:1] if stage == "no events" else some))
    if stage != "unassociated":
        engine.locate(())
    prune(catalog, Retention(), START_NS + 21 * 86_400 * 10**9)
    assert days_held() == ([20] if stage == "no events" else [2, 20])


def test_news_is_located_and_sized_ahead_of_a_backlog(catalog):
    engine = HubEngine(Network(SITE), catalog)
    engine.take(pick for n in range(200) for pick in picks_of(SITE, POINT, 10.0 * n))
    engine.take(picks_of(SITE, POINT, 5000))
    news_ns = START_NS + 4000 * 10**9
    first_turn = engine.locate((), news_ns)
    (news,) = (event for event in first_turn if event.solution.origin.time_ns > news_ns)
    assert len(first_turn) < 50
    while engine.tracker.behind:
        engine.locate((), news_ns)
    assert catalog.events.count() == 201
    assert [event.id for event in catalog.events.unsized(1)] == [news.id]


def test_in_a_large_network_an_events_file_holds_only_the_stations_near_it(catalog):
    site = scattered(120, (3000, 3000, 400))
    picks = picks_of(site, POINT)
    engine = HubEngine(Network(site), catalog)
    engine.take(picks[:12])
    (event,) = engine.locate(())
    samples = np.random.default_rng(0).normal(size=8000).astype(np.float32)
    for code in (pick.station for pick in picks):
        trace = Trace(StreamId("", code, "", "Z"), START_NS + 8 * 10**9, 1000, samples)
        engine.take([Window(code, trace)])
    engine.size(1)
    assert set(catalog.waveform_files.read(event.id)) == {pick.station for pick in picks[:40]}


def test_a_table_given_in_place_of_a_catalog_is_not_called_damaged(tmp_path):
    (tmp_path / "events.csv").write_text("id,time\n" * 100)
    with pytest.raises(InputError, match=r"events.csv is no catalog. Give the folder"):
        Catalog.open(tmp_path / "events.csv")
