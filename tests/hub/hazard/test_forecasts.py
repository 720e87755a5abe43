"""Forecasts: that they never look ahead, that they have skill, and that scores are right."""

from dataclasses import replace
from datetime import UTC, time
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from minequake.hub.catalog.outages import Outage
from minequake.hub.hazard.b_value import BSeries
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_files import read_catalogs
from minequake.hub.hazard.forecast.b_forecast import AUTOREGRESSION, forecast_b
from minequake.hub.hazard.forecast.large_events import Forecaster, day_edges, shift_edges
from minequake.hub.hazard.forecast.rates import log_rates
from minequake.hub.hazard.forecast.scores import roc_area, simple_warnings, track_record
from minequake.hub.hazard.history import DAY_NS, HOUR_NS, Events, History
from minequake.hub.hazard.outages import Outages, silences
from minequake.hub.hazard.states import StateSeries
from minequake.hub.hazard.zone_model import ZoneModel
from minequake.hub.hazard.zones import Outline
from support.catalogs import at, merged, mine_of, simulated, steady

EVERY_KIND_OF_RULE = [
    {"state": "elevated", "indicator": "events", "above_percentile": 70},
    {"state": "elevated", "indicator": "b_ratio", "below": 0.9},
    {"state": "elevated", "indicator": "energy_index", "above": 1.05},
    {"state": "elevated", "indicator": "b_value", "below": 0.6},
    {"state": "high", "indicator": "apparent_volume", "above_percentile": 90},
    {"state": "high", "indicator": "probability_day", "above": 0.6},
    {"state": "high", "indicator": "probability_shift", "above": 0.3},
    {"state": "high", "indicator": "energy", "above_percentile": 90},
    {"state": "severe", "indicator": "largest_energy", "hours": 8, "above": 3e6},
]


def backtest(history, energy_j, end_ns):
    return Forecaster(history, energy_j, day_edges(history, end_ns - 1)).backtest(end_ns)


def said_before(events, cut_ns):
    """Every forecast and state up to a time, from a catalog that may run on past it."""
    mine = mine_of(rules=EVERY_KIND_OF_RULE, large_energy_j=1e5)
    (zone,) = mine.hazard.all_zones
    history = History.of(events, Outages(silences(events.time_ns)))
    model = ZoneModel(history, mine, zone, int(events.time_ns[-1]))
    times_ns = np.arange(at(0), events.time_ns[-1], HOUR_NS)
    series = StateSeries(model.indicators(history), Outline(zone, UTC), times_ns)
    states = [series.state(row) for row in np.flatnonzero(times_ns <= cut_ns)[::-7]]
    tests = model.backtests.values()
    figures = [f[t.start_ns <= cut_ns] for t in tests for f in (t.probability, t.base_rate)]
    return states, np.concatenate(figures)


@settings(max_examples=6)
@given(st.integers(0, 99), st.floats(14, 70), st.sampled_from([0, 0.5, 4]))
def test_changing_later_events_never_changes_an_earlier_forecast_or_state(seed, day, silent_days):
    events, cut_ns = simulated(75, 40, swing=0.6, seed=seed), at(day)
    events = events[(events.time_ns < at(9)) | (events.time_ns > at(12))]
    other = simulated(20, 300, b=0.3, seed=seed + 1, start_ns=cut_ns + round(silent_days * DAY_NS))
    other = replace(other, energy_j=other.energy_j.clip(max=1e12) / 50)
    states, forecasts = said_before(events, cut_ns)
    changed_states, changed = said_before(merged(events.between(0, cut_ns), other), cut_ns)
    assert changed_states == states
    np.testing.assert_array_equal(changed, forecasts)
    assert np.isfinite(forecasts).sum() > 20


def test_the_forecast_is_skilful_and_calibrated_where_the_rate_wanders():
    history = History.of(simulated(500, 40, swing=1.2))
    test = backtest(history, 1e5, at(500))
    record = track_record(test, simple_warnings(history, test.start_ns, None))
    assert record.roc_interval[0] > 0.65 and record.brier < 0.85 * record.base_brier
    for each in record.reliability:
        spread = (each.forecast * (1 - each.forecast) / each.periods) ** 0.5
        assert abs(each.observed - each.forecast) < 3 * spread + 0.02
    assert np.isnan(test.probability).sum() == 5


def test_where_nothing_can_be_forecast_the_verdict_claims_nothing():
    history = History.of(simulated(400, 40))
    test = backtest(history, 1e5, at(400))
    record = track_record(test, simple_warnings(history, test.start_ns, None))
    assert "has beaten" not in record.verdict
    assert record.brier < 1.08 * record.base_brier


def test_a_weekly_roster_is_learnt():
    events = simulated(140, 100)
    working = (events.time_ns - at(0)) // DAY_NS % 7 < 5
    test = backtest(History.of(events[working | (np.arange(len(events)) % 20 == 0)]), 1e5, at(140))
    weeks = test.probability[70:].reshape(-1, 7).mean(axis=0)
    assert weeks[5:].max() < weeks[:5].min() / 2


def test_the_unit_of_energy_does_not_matter():
    events = simulated(40, swing=1)
    smaller = replace(events, energy_j=events.energy_j * 1e-6)
    one, other = (
        backtest(History.of(events), 1e5, at(40)),
        backtest(History.of(smaller), 0.1, at(40)),
    )
    np.testing.assert_allclose(one.probability, other.probability)


def test_an_outage_lowers_no_rate_and_is_not_scored_as_quiet():
    events = steady(40, 0.1)
    cut = events[(events.time_ns < at(30)) | (events.time_ns > at(34))]
    out = History.of(cut, Outages([Outage(at(30), at(34), "power")]))

    def rates(history):
        return log_rates(history, np.array([at(33), at(34, 2)]), (0,), (0.125, 7))

    assert rates(out) == pytest.approx(rates(History.of(events)), abs=0.01)
    assert (rates(History.of(cut)) < rates(out) - 0.2).all()
    assert np.flatnonzero(~backtest(out, 1e5, at(40)).judged).tolist() == [30, 31, 32, 33]


def test_a_silence_leaves_the_base_rate_once_it_is_known_as_an_outage():
    events = merged(Events.of([at(-100)], energy_j=100), steady(20))
    test = backtest(History.of(events, Outages(silences(events.time_ns))), 10, at(20))
    assert test.base_rate[[29, 31, -1]] == pytest.approx([1.5 / 30, 1.5 / 2, 20.5 / 21])


@given(st.integers(0, 999))
def test_the_roc_area_is_mann_whitneys(seed):
    random = np.random.default_rng(seed)
    scores, happened = random.integers(0, 9, 60).astype(float), np.arange(60) < 20
    theirs = stats.mannwhitneyu(scores[happened], scores[~happened]).statistic / (20 * 40)
    assert roc_area(scores, happened) == pytest.approx(theirs)


def test_shifts_follow_the_mines_clocks_when_they_change():
    history = History.of(simulated(100, 5))
    edges_ns = shift_edges(
        history, at(99), (time(6), time(14), time(22)), ZoneInfo("Europe/Warsaw")
    )
    assert sorted(np.diff(edges_ns) / HOUR_NS)[:2] == [7, 8]
    assert at(10, 5) in edges_ns and at(95, 4) in edges_ns


def daily_b(values):
    return BSeries(at(0) + DAY_NS * np.arange(len(values)), *[values] * 5)


def test_the_forecaster_of_b_that_has_done_best_is_used():
    wave = 1 + 0.2 * np.sin(np.arange(103) / 2)
    found = forecast_b(daily_b(wave[:100]))
    assert found.forecaster == AUTOREGRESSION
    assert found.values == pytest.approx(wave[100:], abs=1e-6)
    assert "44 days" in forecast_b(daily_b(wave[:43])).reason
    assert "too few events" in forecast_b(daily_b(np.append(wave, np.nan))).reason


def test_on_elk_creek_the_forecast_beats_the_base_rate_and_each_simple_warning(data):
    reading = read_catalogs([data / "catalogs" / "elk_creek"], ReadOptions())
    test = backtest(reading.history, 1e6, reading.end_ns)
    warnings = simple_warnings(reading.history, test.start_ns, (2.8, 5.2))
    record = track_record(test, warnings, test.start_ns >= 14_975 * DAY_NS)
    assert len(reading.rows) == 236_865 - 2
    assert record.gain > 0 and record.brier < record.hindsight_brier
