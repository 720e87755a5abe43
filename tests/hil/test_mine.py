import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.site import load_site
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario

BUSY = Scenario(events={"per_minute": 120, "start_s": 0})
QUIET = Scenario(events={"per_minute": 0})
WHOLE = Mine(BUSY).counts("MG3", -3000, 9000)


@given(st.lists(st.integers(-3000, 9000), max_size=6))
def test_samples_do_not_depend_on_the_cuts_or_their_order(cuts):
    edges = sorted([-3000, *cuts, 9000])
    mine = Mine(BUSY)
    backwards = [mine.counts("MG3", edges[n - 1], edges[n]) for n in range(len(edges) - 1, 0, -1)]
    assert np.array_equal(np.hstack(backwards[::-1]), WHOLE)


def test_another_seed_is_another_mine():
    other = Mine(BUSY.model_copy(update={"seed": 2}))
    assert other.quakes(0, 10) != Mine(BUSY).quakes(0, 10)
    assert not np.array_equal(other.counts("MG3", -3000, 0), WHOLE[:, :3000])


@pytest.mark.parametrize("b_value", [0.8, 1.4])
def test_rate_and_b_value_are_recovered(b_value):
    mine = Mine(Scenario(events={"per_minute": 300, "b_value": b_value, "max_mw": 4}))
    magnitudes = np.array([quake.mw for quake in mine.quakes(0, 1204)])
    assert len(magnitudes) == pytest.approx(6000, rel=0.04)
    assert math.log10(math.e) / np.mean(magnitudes + 1) == pytest.approx(b_value, rel=0.04)


def test_regular_events_keep_step_across_minutes():
    mine = Mine(Scenario(events={"per_minute": 7.5, "regular": True}))
    assert [quake.time_s for quake in mine.quakes(0, 200)] == pytest.approx(range(4, 200, 8))


def test_events_follow_the_face():
    mine = Mine(Scenario(events={"per_minute": 300}))
    first, later = (np.mean([q.x for q in mine.quakes(t, t + 240)]) for t in (0, 10 * 86_400))
    assert later - first == pytest.approx(80, abs=6)


def test_noise_has_its_level_and_is_independent_between_channels():
    mine = Mine(QUIET)
    below, surface = (mine.velocity_m_s(code, 0, 50_000) for code in ("MG1", "SF2"))
    assert below.std(axis=1) == pytest.approx(4e-7, rel=0.03)
    assert surface.std(axis=1) == pytest.approx(8e-7, rel=0.03)
    assert abs(np.corrcoef(below, surface) - np.eye(6)).max() < 0.05


def test_a_placed_burst_clips_at_24_bits_even_after_that_span_was_read():
    mine = Mine(QUIET)
    assert abs(mine.counts("MG1", 0, 4000)).max() < 200
    mine.place(1, 260, 5, -245, 3.0, stress_drop_pa=3e7)
    counts = mine.counts("MG1", 0, 4000)
    assert (counts.min(), counts.max()) == (-(2**23), 2**23 - 1)


def test_site_and_traces_describe_the_same_stations(tmp_path):
    mine = Mine(BUSY)
    site = load_site(mine.write_site(tmp_path))
    assert site.settings.simulated
    assert list(site.stations) == [geophone.station for geophone in mine.geophones.values()]
    traces = {str(trace.stream): trace for trace in mine.traces(1, 2)}
    assert {site.stations.of_sensor(t.stream.sensor) for t in traces.values()} == set(site.stations)
    north = traces["MQ.MG3..GPN"]
    assert (north.start_ns, north.end_ns) == (mine.time_ns(1), mine.time_ns(2))
    assert np.array_equal(north.samples, WHOLE[1, 4000:5000])
