from dataclasses import replace
from functools import cache

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from minequake import api
from minequake.core.events import Solution
from minequake.core.responses import geophone
from minequake.core.site import Site
from minequake.core.sizes import size_columns
from minequake.core.station_file import read_stations
from minequake.core.stations import Component, StationList
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.assess import assess
from minequake.hub.location.network import Network
from minequake.hub.size import records
from minequake.hub.size.motion import ground_velocity, in_true_phase
from support.simulated import network_of, origin_of, waveforms_of


def simulate(mw):
    mine = Mine(Scenario(events={"per_minute": 0}))
    quake = mine.place(5, 560, 110, -225, mw)
    return quake, network_of(mine), origin_of(mine, quake), waveforms_of(mine, 5)


def relisted(network, *changes):
    rows = (replace(station, **change) for change in changes for station in network.stations)
    return Network(Site(network.site.settings, StationList(rows)))


@pytest.mark.parametrize("mw", [-0.7, 0.3, 1.2])
def test_a_brune_source_is_recovered(mw):
    quake, *event = simulate(mw)
    size = assess(*event).size
    assert size.mw == pytest.approx(mw, abs=0.12)
    assert size.corner_hz == pytest.approx(quake.corner_hz, rel=0.3)
    assert 1 / 3 < size.stress_drop_pa / quake.stress_drop_pa < 3
    assert size.energy_s_j > 8 * size.energy_p_j
    assert size.apparent_stress_pa == pytest.approx(2500 * 2300**2 * size.energy_j / size.moment_nm)
    assert size.apparent_volume_m3 == pytest.approx(size.moment_nm / size.apparent_stress_pa / 2)
    assert (size.note, size_columns(size)["mw"]) == ("", round(size.mw, 2))


def test_without_a_response_nothing_is_corrected_and_the_note_says_so():
    _, network, origin, waveforms = simulate(0.3)
    size = assess(relisted(network, {"response": None}), origin, waveforms).size
    counts = np.array([trace.samples for trace in waveforms[size.ppv_station]])
    assert size.ppv_m_s == pytest.approx(np.linalg.norm(counts, axis=0).max() / 5e7, rel=0.01)
    assert "no geophone response is given for 14 of 14" in size.note


def test_an_old_event_is_sized_with_the_gain_of_its_day():
    _, network, origin, waveforms = simulate(0.3)
    later_ns = origin.time_ns + 10**15
    changed = relisted(network, {"end_ns": later_ns}, {"start_ns": later_ns, "sensitivity": 5.0})
    assert assess(changed, origin, waveforms) == assess(network, origin, waveforms)


def test_clipped_records_bound_the_moment_and_give_no_stress():
    quake, network, origin, waveforms = simulate(1.0)
    for trace in (trace for traces in waveforms.values() for trace in traces):
        limit = np.abs(trace.samples).max() // 4
        trace.samples.clip(-limit, limit, out=trace.samples)
    size = assess(network, origin, waveforms).size
    assert size.lower_bound
    assert size.mw < quake.mw
    assert (size.stress_drop_pa, size.apparent_stress_pa) == (None, None)


def test_the_nearest_unclipped_records_are_enough(monkeypatch):
    monkeypatch.setattr(records, "ENOUGH_RECORDS", 6)
    quake, network, origin, waveforms = simulate(0.3)
    for trace in waveforms["MG2"]:
        limit = np.abs(trace.samples).max() // 4
        trace.samples.clip(-limit, limit, out=trace.samples)
    size = assess(network, origin, waveforms).size
    assert (size.stations, size.mw) == (6, pytest.approx(quake.mw, abs=0.15))


def test_counts_taken_for_ground_velocity_give_no_size():
    _, network, origin, waveforms = simulate(0.3)
    size = assess(relisted(network, {"sensitivity": 1.0}), origin, waveforms).size
    assert (size.energy_j, size.ppv_m_s, "check the sensitivity" in size.note) == (None, None, True)
    waveforms["MG2"][0].samples[:] *= 5e7
    size = assess(network, origin, waveforms).size
    assert (size.stations, size.ppv_m_s < 0.1, "at MG2: check" in size.note) == (13, True, True)


def test_gaps_and_dead_channels_are_left_out():
    quake, network, origin, waveforms = simulate(0.3)
    waveforms["MG1"][0].samples[:] = 7
    waveforms["MG2"][0].samples[340:] = np.nan
    waveforms["TG2"][0].samples[:20] = np.nan
    size = assess(network, origin, waveforms).size
    assert (size.stations, size.mw) == (13, pytest.approx(quake.mw, abs=0.12))


@pytest.fixture(scope="module")
def tremor():
    return cache(lambda: simulate(0.0)[1:])


@settings(max_examples=100)
@given(st.integers(0, 2**32))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_scraps_of_waveforms_give_finite_figures_or_a_reason(tremor, seed):
    network, origin, whole = tremor()
    random, waveforms = np.random.default_rng(seed), {}
    step, scale = random.choice([1, 1, 3, 20, 100]), random.choice([1, 1, 1e-25, 1e25])
    for code in random.choice(list(whole), random.integers(1, 15), replace=False):
        for trace in whole[code]:
            samples = np.float32(trace.samples[::step] * scale)
            samples = samples[: random.integers(2 * len(samples))]
            samples[random.integers(1500) :][: random.integers(3) ** 9] = random.choice([0, np.nan])
            scrap = replace(trace, rate_hz=trace.rate_hz / step, samples=samples)
            waveforms.setdefault(code, []).append(scrap)
    if seed % 3 == 0:
        origin = replace(origin, x=530, y=0, z=-250)
    later = Solution(replace(origin, time_ns=origin.time_ns + int(10 ** random.uniform(5, 10))))
    sensor = random.choice(["geophone", "accelerometer"])
    size = assess(relisted(network, {"sensor": sensor}), origin, waveforms, [later]).size
    assert all(np.isfinite(v) for v in size_columns(size).values() if isinstance(v, float))
    assert (size.energy_j and size.corner_hz) or size.note


def test_a_geophone_is_undone_below_its_natural_frequency():
    seconds = np.arange(4000) / 2000
    ground = np.sin(2 * np.pi * 10 * seconds) * np.exp(-(((seconds - 1) / 0.25) ** 2))
    natural = 2 * np.pi * 14
    output = signal.lsim(([1, 0, 0], [1, 1.4 * natural, natural**2]), ground, seconds)[1]
    component = Component("Z", None, -1, 30.0, geophone(14, 0.7), "geophone")
    velocity, low_hz = ground_velocity(-30 * output, 2000, component)
    assert output.std() < 0.5 * ground.std()
    assert in_true_phase(velocity, 2000, low_hz) == pytest.approx(ground, abs=0.04)


@pytest.mark.filterwarnings("ignore:Found more than one matching")
def test_real_counts_give_the_ground_velocity_that_obspy_gives(data):
    folder = data / "recordings" / "preston_new_road"
    stations = read_stations(folder / "inventory.xml")
    inventory = obspy.read_inventory(folder / "inventory.xml")
    traces = [t for t in obspy.read(folder / "event.mseed") if t.stats.station in stations]
    assert len(traces) == 43
    for trace in traces:
        ours, rate_hz = trace.copy(), trace.stats.sampling_rate
        component = stations[trace.stats.station].component(trace.stats.channel)
        causal, low_hz = ground_velocity(trace.data - trace.data.mean(), rate_hz, component)
        ours.data = in_true_phase(causal, rate_hz, low_hz)
        one, other = (
            each.taper(0.1).filter("bandpass", freqmin=2, freqmax=0.3 * rate_hz).data
            for each in (ours, trace.remove_response(inventory, "VEL", taper=False))
        )
        assert np.linalg.norm(one - other) < 0.05 * np.linalg.norm(other), trace.id


@pytest.mark.parametrize("name", ["elk_creek", "toc2me", "iceland"])
def test_real_events_stay_seismic(data, tmp_path, name):
    folder = data / "recordings" / name
    events = api.process(folder / "waveforms", api.load_site(folder / "site.toml"), tmp_path)
    assert {event.solution.event_type for event in events} == {"seismic"}
    if name == "elk_creek":
        # The records' spectra lie at this level, short of the published 1.76: see docs/sizes.md.
        assert 1.1 < events[0].solution.size.mw < 1.5
