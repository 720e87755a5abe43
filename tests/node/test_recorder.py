import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import obspy
import pytest
from obspy.clients.filesystem.sds import Client

from minequake.core.blocks import Stamp
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.node.recorder import Recorder
from support.signals import START_NS, block, cut, noise

DAY_NS = 86_400 * 10**9
MIDNIGHT_NS = START_NS - START_NS % DAY_NS


def record(folder, blocks, most_bytes=10**9):
    recorder = Recorder(folder, most_bytes)
    for each in blocks:
        recorder.push(each)
    recorder.flush()
    return recorder


def dated(samples, time_ns, **changes):
    return replace(block(samples), stamp=Stamp(time_ns, TimeQuality.LOCKED), **changes)


def test_obspys_sds_client_reads_every_sample_with_its_gaps(tmp_path):
    samples = np.rint(noise(3, 20))
    samples[1, 7000:7100] = np.nan
    record(tmp_path, cut(samples, range(0, 20_000, 130)))
    start = obspy.UTCDateTime(ns=START_NS)
    stream = Client(str(tmp_path)).get_waveforms("XX", "A", "", "G?", start, start + 60).merge()
    for row, component in zip(samples, "ZNE", strict=True):
        (trace,) = stream.select(component=component)
        np.testing.assert_array_equal(np.ma.filled(trace.data.astype(float), np.nan), row)
        assert trace.stats.starttime == start


def test_a_measured_rate_and_a_fine_time_are_kept_and_midnight_parts_the_files(tmp_path):
    start_ns = MIDNIGHT_NS - 1_000_123_000
    record(tmp_path, [dated(noise(), start_ns, rate_hz=1000.1)])
    before, after = (obspy.read(path)[0] for path in sorted(tmp_path.rglob("*.D.*")))
    assert (before.stats.starttime.ns, len(before), len(after)) == (start_ns, 1001, 8999)
    assert after.stats.sampling_rate == pytest.approx(1000.1, abs=1e-4)
    np.testing.assert_array_equal(np.append(before.data, after.data), noise()[0])


def test_the_oldest_days_go_to_stay_under_the_cap_across_restarts(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for day in range(5):
        recorder = record(tmp_path, [dated(noise(), START_NS + day * DAY_NS)], 100_000)
    assert [path.name[-3:] for path in sorted(tmp_path.rglob("*.D.*"))] == ["321", "322"]
    assert (tmp_path / "notes.txt").exists()
    assert not recorder.problem


def test_a_day_that_fills_the_cap_and_a_bad_folder_are_reported(tmp_path):
    assert "max_gb" in record(tmp_path, [block(noise(3))], 100_000).problem
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.D.*")) <= 100_000
    (tmp_path / "file").touch()
    assert "Not a directory" in record(tmp_path / "file", [block(noise())]).problem


def test_a_limit_above_the_disks_size_still_leaves_room_for_the_spool(tmp_path, monkeypatch):
    def small_disk(folder):
        used = sum(path.stat().st_size for path in tmp_path.rglob("*.D.*"))
        return SimpleNamespace(total=140_000, free=140_000 - used)

    monkeypatch.setattr(shutil, "disk_usage", small_disk)
    for day in range(0, 500, 100):
        assert not record(tmp_path, [dated(noise(), START_NS + day * DAY_NS)]).problem
    assert small_disk(tmp_path).free >= 7000
    assert [path.name for path in tmp_path.iterdir()] == ["2024"]


def test_half_a_record_from_a_power_cut_is_taken_off(tmp_path):
    first, second = cut(noise(), [5000])
    record(tmp_path, [first])
    (path,) = tmp_path.rglob("*.D.*")
    path.write_bytes(path.read_bytes() + path.read_bytes()[:700])
    record(tmp_path, [second])
    np.testing.assert_array_equal(obspy.read(path)[0].data, noise()[0])


def test_long_or_odd_station_codes_get_short_ones_of_their_own(tmp_path):
    streams = [StreamId("", code, "", "Z") for code in ("LONGWALL1", "LONGWALL2", "../up")]
    record(tmp_path / "sds", [block(noise(3), streams=streams)])
    assert len({obspy.read(path)[0].id for path in (tmp_path / "sds").rglob("*.D.*")}) == 3


def test_a_rate_beyond_what_is_picked_is_recorded(tmp_path):
    record(tmp_path, [replace(block(noise(seconds=0.5)), rate_hz=1e6)])
    (path,) = tmp_path.glob("*/*/*/*/*")
    assert obspy.read(path)[0].stats.sampling_rate == 1e6
