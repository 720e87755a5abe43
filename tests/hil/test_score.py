import pytest

from minequake.hil.hub_client import Reported
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hil.score import score
from minequake.hil.truth import truth_of


@pytest.fixture
def mine():
    return Mine(Scenario(events={"per_minute": 0}))


def report(mine, quake, *, late_s=0.0, east_m=0.0, energy_j=None):
    position = (quake.x + east_m, quake.y, quake.z)
    return Reported(0, mine.time_ns(quake.time_s + late_s), position, energy_j)


def test_every_outcome_is_counted(mine):
    twice, far, _, faint, _ = (
        mine.place(time_s, 500, 100, -220, mw)
        for time_s, mw in ((5, 0), (10, 0), (15, 0), (20, -3), (25, -3))
    )
    catalog = [
        report(mine, twice, late_s=0.1, east_m=90),
        report(mine, twice, east_m=10, energy_j=2 * twice.energy_j),
        report(mine, far, east_m=1000),
        report(mine, faint, east_m=30),
        report(mine, faint, late_s=2),
    ]
    result = score(truth_of(mine, 30), catalog)
    assert [known.time_s for known, _ in result.found] == [5, 20]
    assert [[known.time_s for known in each] for each in (result.missed, result.faint)] == [
        [10, 15],
        [25],
    ]
    assert (result.false, result.duplicates) == ([catalog[2], catalog[4]], [catalog[0]])
    assert result.errors_m == [10, 30]
    assert result.energy_ratios == [2]


def test_close_events_each_get_their_own_report(mine):
    quakes = [mine.place(5, 500, 100, -220, 0), mine.place(5.1, 560, 100, -220, 0)]
    result = score(
        truth_of(mine, 10), [report(mine, quake, east_m=5) for quake in reversed(quakes)]
    )
    assert (result.errors_m, result.duplicates) == ([5, 5], [])


def test_events_astride_the_end_are_neither_false_nor_missed(mine):
    before, after = mine.place(9.99, 400, 0, -220, 0), mine.place(10.01, 800, 250, -220, 0)
    catalog = [report(mine, before, late_s=0.02), report(mine, after, late_s=-0.02)]
    result = score(truth_of(mine, 10), catalog)
    assert (len(result.true), len(result.found), result.missed, result.false) == (1, 1, [], [])


def test_an_event_dated_beyond_the_run_is_false(mine):
    quake = mine.place(5, 500, 100, -220, 0)
    catalog = [report(mine, quake, late_s=late_s) for late_s in (7, 3600, -3600)]
    assert score(truth_of(mine, 10), catalog, ran_until_s=15).false == catalog[1:]


def test_an_event_that_too_few_working_stations_recorded_is_not_missed(mine):
    mine.place(5, 500, 100, -220, 0.5)
    for working, missed in ((5, 0), (6, 1)):
        codes = list(mine.geophones)[:working]
        truth = truth_of(mine, 10, lambda code, _, codes=codes: code in codes)
        assert len(score(truth, []).missed) == missed
