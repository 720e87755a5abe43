from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.util import get_example_file

from minequake import api
from minequake.batch import inputs, processing
from minequake.batch.processing import process_files
from minequake.core.blasting import LoggedBlast
from minequake.core.errors import InputError
from minequake.core.stations import Station
from minequake.hil.layout import Geophone
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog
from support.commands import minequake, refusal, rows_of
from support.networks import miss_m
from support.recordings import write_mseed


def mine_with(*times_s):
    mine = Mine(Scenario(events={"per_minute": 0}))
    return mine, [mine.place(t, x=400 + 4 * t, y=100, z=-220, mw=0.2) for t in times_s]


def renamed(traces, station, **codes):
    chosen = (trace for trace in traces if trace.stream.station == station)
    return [replace(trace, stream=replace(trace.stream, **codes)) for trace in chosen]


@pytest.fixture
def job(tmp_path):
    mine, (quake,) = mine_with(3.0)
    traces = mine.traces(0, 6)
    write_mseed(traces, tmp_path / "in" / "event.mseed")
    return tmp_path / "in", mine.write_site(tmp_path), tmp_path / "out", quake, traces


def test_bad_files_and_unlisted_stations_are_named_and_the_rest_is_processed(job):
    folder, site, out, quake, traces = job
    (folder / "notes.txt").write_text("not a waveform")
    write_mseed(renamed(traces, "MG1", network="XX", location="10"), folder / "twin.mseed")
    unlisted = [replace(t, stream=replace(t.stream, station="NEW")) for t in renamed(traces, "MG2")]
    write_mseed(unlisted, folder / "new.mseed")

    result = minequake("process", folder, "--site", site, "--out", out)

    assert result.returncode == 0
    assert all(word in result.stderr for word in ("notes.txt", "NEW", "XX.MG1.10"))
    assert result.stdout.startswith("1 event from")
    (event,) = rows_of((out / "events.csv").read_text())
    assert ",".join(event).startswith(
        "id,time,x,y,z,error_x,error_y,error_z,picks,residual_ms,energy_j,magnitude"
    )
    assert [float(event[axis]) for axis in "xyz"] == pytest.approx(
        [quake.x, quake.y, quake.z], abs=10
    )
    assert 1 / 3 < float(event["energy_j"]) / quake.energy_j < 3
    assert list(rows_of((out / "picks.csv").read_text())[0]) == [
        "station",
        "phase",
        "time",
        "probability",
    ]
    assert (out / "map.png").read_bytes().startswith(b"\x89PNG")
    assert len(obspy.read(next(out.rglob("1.mseed")))) == len(traces)


def test_pick_then_locate_finds_the_same_event(job, tmp_path):
    folder, site, _, quake, _ = job
    (tmp_path / "picks.csv").write_text(minequake("pick", folder).stdout)
    (event,) = rows_of(minequake("locate", tmp_path / "picks.csv", "--site", site).stdout)
    assert [float(event[axis]) for axis in "xyz"] == pytest.approx(
        [quake.x, quake.y, quake.z], abs=10
    )
    assert event["energy_j"] == ""
    assert "picks alone give no size" in event["notes"]


def test_other_inputs_move_the_earlier_results_aside_and_the_same_do_not(job):
    folder, site, _, _, traces = job
    site, out = api.load_site(site), folder / "results"
    first = api.process(folder, site, out)
    assert api.process(folder, site, out) == first
    assert not (out / "earlier-1").exists()
    write_mseed([trace.between(0, trace.time_of(1000)) for trace in traces], folder / "event.mseed")
    assert api.process(folder, site, out) == []
    assert api.read_catalog(out / "earlier-1") == first


def test_events_at_chunk_borders_come_once_also_after_an_interruption(tmp_path, monkeypatch):
    mine, quakes = mine_with(10.0, 42.9, 43.97, 60.0)
    path, site = (
        write_mseed(mine.traces(0, 65), tmp_path / "a.mseed"),
        api.load_site(mine.write_site(tmp_path)),
    )
    whole = api.process(path, site, tmp_path / "whole")
    monkeypatch.setattr(inputs, "_CHUNK_S", (44, 44))

    def interrupt(what, done, total):
        if (what, done) == ("Processing", 1):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        process_files([path], site, tmp_path / "parts", interrupt)
    parts = api.process(path, site, tmp_path / "parts")
    for quake, one, other in zip(quakes, whole, parts, strict=True):
        origin = one.solution.origin
        assert miss_m(origin, (quake.x, quake.y, quake.z)) < 10
        assert miss_m(other.solution.origin, (origin.x, origin.y, origin.z)) < 0.1


class TestWhatChunksMustNotLose:
    @pytest.fixture
    def process(self, tmp_path, monkeypatch):
        monkeypatch.setattr(processing, "draw_map", lambda *_: None)

        def run(mine, traces, **changes):
            site = replace(api.load_site(mine.write_site(tmp_path)), **changes)
            return api.process(write_mseed(traces, tmp_path / "a.mseed"), site, tmp_path / "out")

        return run

    @staticmethod
    def mine_of(places, channels, underground):
        geophones = [
            Geophone(Station(f"S{n}", *place, 5e7, underground=underground), channels, 1000)
            for n, place in enumerate(places)
        ]
        return Mine(Scenario(events={"per_minute": 0}), geophones=geophones)

    def test_a_log_entry_explains_one_blast_across_triggered_files(self, process):
        places = np.random.default_rng(0).uniform(-400, 400, (10, 3)) * (1, 1, 0)
        mine, place = self.mine_of(places.tolist(), "Z", False), (0, 0, -450)
        mine.fire(2, *place, 0.2, shots=1, delay_ms=0)
        mine.place(42, *place, 0.5, dip_deg=45, rake_deg=90)
        traces = mine.traces(0, 4) + mine.traces(40, 44)
        events = process(mine, traces, blasts=(LoggedBlast(mine.time_ns(0), *place),))
        assert [event.solution.event_type for event in events] == ["blast", "seismic"]

    def test_a_later_shot_is_kept_as_retracted(self, process, tmp_path):
        mine, _ = mine_with()
        mine.fire(2, 560, 110, -225, -0.2, shots=2, delay_ms=900)
        assert len(process(mine, mine.traces(0, 4))) == 1
        with Catalog.open(tmp_path / "out") as catalog:
            assert catalog.events.get(2).solution.type_reason.startswith("a later shot")

    def test_an_event_that_cannot_be_placed_is_named(self, process, caplog):
        mine = self.mine_of([(100 * n, 0, -200) for n in range(8)], "ENZ", True)
        mine.place(2, 350, 80, -220, 0.5)
        assert process(mine, mine.traces(0, 4)) == []
        assert caplog.text.count("lie in a line") == 1


def test_a_real_record_that_ships_with_obspy():
    names = [f"BW.UH{n}._.SHZ.D.2010.147.cut.slist.gz" for n in (1, 2, 3)]
    picks = api.pick([get_example_file(name) for name in names])
    # ObsPy's own coincidence test puts the first event at this time.
    known_ns = obspy.UTCDateTime("2010-05-27T16:24:33.21").ns
    near = {pick.station for pick in picks if np.isclose(pick.time_ns - known_ns, 0, atol=3e8)}
    assert near == {"UH1", "UH2", "UH3"}


class TestMistakes:
    def test_a_path_that_is_not_there(self, tmp_path):
        with pytest.raises(InputError, match=r"absent\.mseed: no such"):
            api.pick(tmp_path / "absent.mseed")

    def test_a_folder_with_no_waveforms(self, tmp_path):
        with pytest.raises(InputError, match="No waveforms in"):
            api.pick(tmp_path)

    def test_an_output_folder_that_is_a_file(self, job):
        folder, site, *_ = job
        with pytest.raises(InputError, match=r"site\.toml.*Choose a folder"):
            api.process(folder, api.load_site(site), site)

    def test_an_output_folder_that_is_the_input_file(self, job):
        folder, site, *_ = job
        with pytest.raises(InputError, match="Choose a folder"):
            api.process(folder / "event.mseed", api.load_site(site), folder / "event.mseed")

    def test_picks_of_another_mine(self, job, tmp_path):
        (tmp_path / "p.csv").write_text("station,phase,time\nZZ,P,2024-01-01T00:00:00.5Z\n")
        message = refusal("locate", tmp_path / "p.csv", "--site", job[1])
        assert all(word in message for word in ("ZZ", "stations.csv"))
