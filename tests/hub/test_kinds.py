import itertools
from dataclasses import replace

import numpy as np
import pytest

from minequake.core.blasting import LoggedBlast
from minequake.core.events import Arrival, EventType, Origin, Solution
from minequake.core.messages import Window
from minequake.core.picks import Pick
from minequake.core.site import Site
from minequake.core.stations import Component, Station, StationList
from minequake.core.times import format_time
from minequake.hil.layout import Geophone
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.assess import assess
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.location.network import Network
from minequake.hub.table_watch import TableWatch, file_problems
from support.networks import START_NS, VP, VS, picks_of, scattered
from support.simulated import network_of, origin_of, waveforms_of

PLACE = (560, 110, -225)


@pytest.fixture
def mine():
    return Mine(Scenario(events={"per_minute": 0}))


def judge(mine, source, network=None, neighbours=(), waveforms=None):
    waveforms = waveforms or waveforms_of(mine, source.time_s)
    return assess(network or network_of(mine), origin_of(mine, source), waveforms, neighbours)


def first_shot(mine, **blast):
    mine.fire(5, *PLACE, -0.2, **blast)
    return mine.shots(0, 10)[0]


@pytest.mark.parametrize(("shots", "delay_ms"), [(1, 0), (6, 25), (5, 100)])
def test_a_blast_is_known_by_its_waveforms(mine, shots, delay_ms):
    solution = judge(mine, first_shot(mine, shots=shots, delay_ms=delay_ms))
    assert solution.event_type == "blast"
    assert "pushes outwards" in solution.type_reason
    assert ("repeats after" in solution.type_reason) == (shots > 1)


def test_reversed_wiring_is_undone_by_the_list(mine):
    shot, network = first_shot(mine), network_of(mine)
    flipped = {
        code: [replace(trace, samples=-trace.samples) for trace in traces]
        for code, traces in waveforms_of(mine, 5).items()
    }
    listed = StationList(
        replace(s, components=(Component("", None, -1),)) for s in network.stations
    )
    assert judge(mine, shot, network, waveforms=flipped).event_type == "seismic"
    network = Network(Site(network.site.settings, listed))
    assert judge(mine, shot, network, waveforms=flipped).event_type == "blast"


def test_a_tremor_at_a_logged_blasts_time_and_place_stays_seismic(mine):
    quake = mine.place(5, *PLACE, 0.3)
    site = network_of(mine, blasting={"hours": "00:00-24:00"}).site
    network = Network(replace(site, blasts=(LoggedBlast(mine.time_ns(0), *PLACE),)))
    solution = judge(mine, quake, network)
    assert solution.event_type == "seismic"
    assert solution.type_reason.startswith("may be a blast: the log has a blast")


def test_a_thrust_under_vertical_geophones_on_the_surface_is_no_blast():
    """Every station is in one pushing quadrant, and none can see S."""
    places = np.random.default_rng(0).uniform(-250, 250, (10, 2))
    geophones = [
        Geophone(Station(f"S{n}", x, y, 0, 5e7, underground=False), "Z", 1000)
        for n, (x, y) in enumerate(places.tolist())
    ]
    mine = Mine(Scenario(events={"per_minute": 0}), geophones=geophones)
    quake = mine.place(5, 0, 0, -700, 0.5, dip_deg=45, rake_deg=90)
    network = network_of(mine, blasting={"hours": "00:00-24:00"})
    assert judge(mine, quake, network).event_type == "seismic"


def test_a_burst_that_a_blast_sets_off_is_not_hidden_in_it(mine):
    shot = first_shot(mine, shots=4, delay_ms=42)
    mine.place(5.15, *PLACE, 1.3)
    assert judge(mine, shot).event_type == "seismic"


def test_slow_shots_are_one_blast_and_the_tremor_after_them_is_kept(mine, tmp_path):
    mine.fire(5, *PLACE, -0.2, shots=3, delay_ms=600)
    sources = [*mine.shots(0, 10), mine.place(7.4, *PLACE, 0.0)]
    network = network_of(mine)
    with Catalog.open(tmp_path, create=True) as catalog:
        engine = HubEngine(network, catalog)
        engine.take(a.pick for source in sources for a in origin_of(mine, source).arrivals)
        engine.take(Window(trace.stream.station, trace) for trace in mine.traces(4, 9))
        assert len(engine.locate(set(mine.geophones))) == 4
        # Singly, the newest comes first, before the blast that explains it is known.
        assert 0 in [engine.size(1) for _ in range(30)]
        assert [e.solution.event_type for e in catalog.events.standing()] == ["blast", "seismic"]


def test_spikes_with_no_wave_are_noise(mine):
    quake = mine.place(5, *PLACE, -4)
    waveforms = waveforms_of(mine, 5)
    for code, traces in waveforms.items():
        for trace in traces:
            trace.samples[trace.index_of(mine.arrival_ns(quake, code))] += 1e5
    solution = judge(mine, quake, waveforms=waveforms)
    assert (solution.event_type, solution.size.energy_j) == ("noise", None)


def test_one_waveform_everywhere_at_once_is_noise(mine):
    waveforms = waveforms_of(mine, 5)
    for trace in (trace for traces in waveforms.values() for trace in traces):
        seconds = np.arange(len(trace.samples) - trace.index_of(mine.time_ns(5))) / trace.rate_hz
        trace.samples[-len(seconds) :] += 1e4 * np.sin(300 * seconds) * np.exp(-20 * seconds)
    arrivals = tuple(Arrival(Pick(code, "P", mine.time_ns(5)), "P", 0, True) for code in waveforms)
    origin = Origin(mine.time_ns(4.9), *PLACE, arrivals=arrivals)
    assert "electrical" in assess(network_of(mine), origin, waveforms).type_reason


def from_picks(site, point, located=None, speed=VP, neighbours=(), at_s=0, **origin):
    located = located or point
    picks = picks_of(site, point, at_s, speed=speed, noise_s=3e-4)
    expected = {pick.station: pick.time_ns for pick in picks_of(site, located, at_s)}
    late_s = np.array([pick.time_ns - expected[pick.station] for pick in picks]) * 1e-9
    arrivals = [
        Arrival(p, "P", r, True) for p, r in zip(picks, late_s - late_s.mean(), strict=True)
    ]
    found = Origin(START_NS + at_s * 10**9, *located, 9, 9, 9, arrivals=tuple(arrivals))
    return assess(Network(site), replace(found, **origin), {}, neighbours)


def test_a_log_entry_explains_one_event_at_its_time_and_place():
    point = (400, 500, 100)
    site = replace(scattered(), blasts=(LoggedBlast(START_NS - 20 * 10**9, *point, "7 East"),))
    blast = from_picks(site, point)
    assert (blast.event_type, "'7 East'" in blast.type_reason) == ("blast", True)
    assert from_picks(site, point, at_s=9, neighbours=[blast]).event_type == "seismic"
    assert from_picks(site, point, at_s=50).event_type == "seismic"
    assert from_picks(site, (700, 500, 100)).event_type == "seismic"
    unplaced = replace(site, blasts=(LoggedBlast(START_NS),))
    assert from_picks(unplaced, point).type_reason.startswith("may be a blast")


def test_a_running_hub_takes_up_a_changed_log_and_outlasts_a_bad_edit(tmp_path):
    log, point, seconds = tmp_path / "log.csv", (400, 500, 100), itertools.count(20, 3)
    log.write_text("time,x,y,z\n")
    site = scattered(blasting={"log": log})
    with Catalog.open(tmp_path, create=True) as catalog:
        network = Network(site)
        engine, watch = HubEngine(network, catalog), TableWatch(network, catalog)

        def types_after(text, looks=2):
            log.write_text(text)
            for _ in range(looks):
                watch.look(START_NS + next(seconds) * 10**9)
            engine.size(10)
            return [event.solution.event_type for event in catalog.events.standing()]

        engine.take(picks_of(site, point) + picks_of(site, point, 15))
        engine.locate(())
        entry = f"time,x,y,z\n{format_time(START_NS)},400,500,100\n"
        assert types_after("time,x,y,z\n") == ["seismic", "seismic"]
        assert types_after(entry) == ["blast", "seismic"]
        assert types_after("time,x,y,z\n", looks=1) == ["blast", "seismic"]
        assert types_after(entry + "soon,1,2,3\n") == ["blast", "seismic"]
        assert "log.csv" in file_problems(catalog)[0]
        assert len(network.blasts) == 1

        network = Network(site)
        engine, watch = HubEngine(network, catalog), TableWatch(network, catalog)
        assert types_after(entry + "soon,1,2,3\n") == ["blast", "seismic"]
        assert len(network.blasts) == 1
        assert types_after("time,x,y,z\n") == ["seismic", "seismic"]
        assert file_problems(catalog) == []


def test_a_shot_is_folded_only_into_a_blast_just_before_it(mine):
    shot = first_shot(mine)
    for before_s, expected in ((1, "retracted"), (4, "blast")):
        earlier = Solution(Origin(mine.time_ns(5 - before_s), *PLACE), event_type=EventType.BLAST)
        assert judge(mine, shot, neighbours=[earlier]).event_type == expected


@pytest.mark.parametrize(("speed", "expected"), [(VP, "retracted"), (VS, "seismic")])
def test_s_picks_with_the_moveout_of_a_blasts_p_are_a_later_shot(speed, expected):
    site, point = scattered(), (400, 500, 100)
    blast = replace(from_picks(site, point), event_type=EventType.BLAST)
    arrivals = tuple(Arrival(p, "S", 0, True) for p in picks_of(site, point, 0.5, speed=speed))
    origin = Origin(START_NS + 4 * 10**8, 700, 800, 0, arrivals=arrivals)
    assert assess(Network(site), origin, {}, [blast]).event_type == expected


def test_outside_only_beyond_its_own_error():
    site = scattered(extent={"x": (0, 1000)})
    assert from_picks(site, (1100, 500, 100)).event_type == "outside"
    for doubtful in (from_picks(site, (1010, 5, 1)), from_picks(site, (1100, 5, 1), grade="poor")):
        assert (doubtful.event_type, doubtful.type_reason[:14]) == ("seismic", "may be outside")


def test_moveout_tells_a_distant_source_and_sound():
    site, edge = scattered(), (1350, 500, 100)
    distant = from_picks(site, (40_000, 500, 100), edge)
    assert (distant.event_type, "bearing 90" in distant.type_reason) == ("outside", True)
    assert from_picks(site, (1800, 500, 100), edge).event_type == "seismic"
    assert "sound" in from_picks(site, (400, 500, 100), speed=340).type_reason
