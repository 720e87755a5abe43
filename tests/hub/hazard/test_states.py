"""Zones, rules, hysteresis, and when a state is unknown."""

from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path as Polygon

from minequake.core.errors import InputError
from minequake.core.hazard_settings import Hazard, Zone
from minequake.core.settings import load_settings
from minequake.hub.catalog.outages import Outage
from minequake.hub.hazard.history import Events, History
from minequake.hub.hazard.outages import Outages, silences
from minequake.hub.hazard.zones import Outline
from support.catalogs import at, merged, simulated, states_of, steady

LARGE = {"state": "high", "indicator": "largest_energy", "hours": 2, "above": 1e5, "hold_hours": 3}
SQUARE = [(0, -50), (100, -50), (100, 50), (0, 50)]


def with_event(energy_j, **more):
    return merged(steady(), Events.of([at(10, 0.25)], x=0, y=0, energy_j=energy_j, **more))


def test_a_rule_comes_on_at_once_and_holds_for_its_time():
    times_ns = [at(10, hours) for hours in (0.25, 0.26, 2, 4.9, 5)]
    series = states_of(
        History.of(with_event(2e5)), times_ns, rules=[LARGE], responses={"high": "Out."}
    )
    assert series.names() == ["low", "high", "high", "high", "low"]
    state = series.state(1)
    assert state.reasons == (
        "High: the largest event in the last 2 h is at or above 1e5 J. It is 2e5 J.",
    )
    assert state.response == "Out." and not state.example_rules
    assert "still holds" in series.state(3).reasons[0]


def test_a_value_that_hovers_at_the_threshold_does_not_flap():
    counts = [5, 10, 9, 10, 9, 9, 8, 9]
    times_ns = [at(10, hour) + n + 1 for hour, count in enumerate(counts) for n in range(count)]
    history = History.of(merged(steady(10), Events.of(times_ns)))
    rule = {"state": "elevated", "indicator": "events", "hours": 1, "above": 10, "hold_hours": 0}
    names = states_of(history, [at(10, h + 1) for h in range(8)], rules=[rule]).names()
    assert names == ["low", *["elevated"] * 5, "low", "low"]


@given(st.integers(0, 99), st.integers(1, 99))
def test_states_do_not_depend_on_how_time_is_cut(seed, cut):
    history, times_ns = History.of(simulated(20, seed=seed)), [at(14, h) for h in range(100)]
    first = states_of(history, times_ns[:cut])
    rest = states_of(history, times_ns[cut:], first.state(-1).held)
    assert first.names() + rest.names() == states_of(history, times_ns).names()


def test_a_polygon_is_not_calm_for_want_of_positions():
    events = steady()
    events = replace(events, x=np.where(events.time_ns < at(10), 50, np.nan), y=0 * events.energy_j)
    times_ns = [at(10), at(11)]
    for polygon, expected in ((SQUARE, ["low", "unknown"]), ((), ["low", "low"])):
        zone = {"name": "face", "polygon": polygon}
        series = states_of(History.of(events), times_ns, zones=[zone], rules=[LARGE])
        assert series.names() == expected


def test_an_outage_gives_unknown_and_releases_no_rule():
    events = with_event(2e5)
    events = events[(events.time_ns < at(10, 1)) | (events.time_ns > at(11))]
    history = History.of(events, Outages([Outage(at(10, 1), at(11), "power cut")]))
    times_ns = [at(10, 0.5), at(10, 20), at(11, 0.5), at(11, 2)]
    responses = {"unknown": "Call.", "high": "Out."}
    series = states_of(history, times_ns, rules=[LARGE], responses=responses)
    assert series.names() == ["high", "unknown", "unknown", "low"]
    state = series.state(1)
    assert (state.at_least, state.response) == ("high", "Call. Out.")
    assert state.reasons[0] == "Monitoring is out: power cut."
    assert "under half of the last 2 h" in series.state(2).reasons[0]


@pytest.mark.parametrize(
    ("events", "hazard", "reason"),
    [
        (steady(every_hours=30), {"rules": [LARGE]}, "under 20 events"),
        (steady()[120:], {}, "ranking a day needs 7"),
        (replace(steady(), energy_j=np.full(480, np.nan)), {"rules": [LARGE]}, "have no size"),
        (steady(), {"rules": [{"state": "high", "indicator": "b_value", "below": 1}]}, "b-value"),
        (Events.of([]), {}, "under 20 events"),
    ],
)
def test_thin_data_is_unknown_and_never_low(events, hazard, reason):
    history = replace(History.of(events), start_ns=int(events.time_ns.min(initial=at(9))))
    state = states_of(history, [at(10)], **hazard).state(0)
    assert state.state == "unknown" and any(reason in each for each in state.reasons)


def test_a_lone_event_that_never_gets_its_size_is_not_taken_for_a_small_one():
    history = History.of(merged(steady(10), Events.of([at(10, 3)])))
    times_ns = [at(10, hours) for hours in (3.01, 3.5, 5.5)]
    assert states_of(history, times_ns, rules=[LARGE]).names() == ["low", "unknown", "low"]


def test_a_clipped_energy_is_called_a_lower_bound_and_blasts_do_not_count():
    clipped = states_of(History.of(with_event(2e5, lower_bound=True)), [at(10, 1)], rules=[LARGE])
    assert "at least 2e5 J" in clipped.state(0).reasons[0]
    assert states_of(History.of(with_event(2e5, kind=1)), [at(10, 1)], rules=[LARGE]).names() == [
        "low"
    ]


def test_a_silence_is_an_outage_only_where_events_are_usually_frequent():
    busy = steady(20).time_ns
    (found,) = silences(busy[(busy < at(5)) | (busy > at(8))])
    assert (found.start_ns, found.known_ns, found.end_ns) == (at(5, -0.5), at(6, -0.5), at(8, 0.5))
    assert not silences(simulated(1000, 0.5).time_ns)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 20))), st.integers(0, 70))
def test_overlapping_outages_are_counted_once(spans, start):
    outages = Outages(Outage(first, first + length, "") for first, length in spans)
    lost = {t for first, length in spans for t in range(first, first + length)}
    counted = outages.lost_ns(np.array([start]), np.array([start + 15]))[0]
    assert counted == len(lost & set(range(start, start + 15)))


@given(st.integers(0, 999))
def test_a_polygon_holds_what_matplotlib_says(seed):
    random = np.random.default_rng(seed)
    corners, points = random.random((7, 2)), random.random((200, 2))
    outline = Outline(Zone(name="a", polygon=corners.tolist()), UTC)
    held = outline.holds(Events.of(np.zeros(200), x=points[:, 0], y=points[:, 1]))
    assert held.tolist() == Polygon(corners).contains_points(points).tolist()


def test_an_elevation_range_never_drops_an_event_of_poorly_known_depth():
    z, error_z = [0, 300, 300, 300, np.nan], [5, 5, 200, np.nan, np.nan]
    outline = Outline(Zone(name="a", polygon=SQUARE, elevation=(-20, 20)), UTC)
    held = outline.holds(Events.of(np.zeros(5), x=50, y=0, z=z, error_z=error_z))
    assert held.tolist() == [True, False, True, True, True]


def test_a_zone_follows_its_face_and_is_unknown_without_one(tmp_path):
    faces = tmp_path / "faces.csv"
    faces.write_text(
        "date,headgate_x,headgate_y,tailgate_x,tailgate_y\n"
        "2024-01-11,-50,200,50,200\n2024-01-03,-50,0,50,0\n"
    )
    zone = {"name": "face", "polygon": SQUARE, "faces": faces}
    outline = Outline(Zone(**zone), UTC)
    days, y = [1, 5, 5, 5, 12, 12, 12], [50, 50, -50, 250, 50, 150, 250]
    held = outline.holds(Events.of([at(day) for day in days], x=0, y=y))
    assert held.tolist() == [False, True, True, False, False, False, True]
    (corners,) = outline.polygons_at(at(12))
    assert sorted(map(tuple, corners)) == [(-50, 200), (-50, 300), (50, 200), (50, 300)]
    events = replace(steady(70), y=np.full(70 * 24, 250.0))
    series = states_of(History.of(events), [at(50), at(60)], zones=[zone], rules=[LARGE])
    assert series.names() == ["low", "unknown"]
    assert "no face position" in series.state(1).reasons[0]

    faces.write_text("date,x,y\n2024-01-03,0,\n")
    assert outline.refreshed().polygons_at(at(12))[0].tolist() == corners.tolist()
    with pytest.raises(InputError, match=r"faces\.csv"):
        Outline(Zone(**zone), UTC)


RULE = '[[rules]]\nstate = "high"\nindicator = '


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RULE + '"energy"', "exactly one of above"),
        (RULE + '"probability_day"\nabove = 30', "write 30% as 0.3"),
        (RULE + '"probability_day"\nabove = 0.3', "needs large_energy_j"),
        ('[[zones]]\nname = "a"\npolygon = [[0, 0], [1, 1], [2, 2]]', "enclose an area"),
        ('[[zones]]\nname = "a"\n[[zones]]\nname = "a"', "two zones"),
        ('[responses]\nsevre = "Out"', "Did you mean 'severe'"),
    ],
)
def test_wrong_settings_are_refused_with_the_cure(tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path / "site.toml", Hazard)
