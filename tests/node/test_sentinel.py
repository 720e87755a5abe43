import os
import shutil
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from minequake.core.blocks import Trace
from minequake.core.errors import DeviceError
from minequake.core.picks import Pick
from minequake.core.wire import decode
from minequake.firmware_bridge import file_ledger, watched_folders
from minequake.firmware_bridge.sentinel import Sentinel, SentinelSettings
from minequake.firmware_bridge.suds.writing import traces_as_suds
from minequake.hil.clocks import Clock, Converter
from minequake.hil.file_recorder import FileRecorder
from minequake.hil.irig_signal import IrigSignal
from minequake.hil.rig import running_rig
from minequake.hil.scenario import Scenario
from minequake.hil.wiring import wired_mine
from minequake.hub.catalog.catalog import Catalog
from support import time_codes
from support.commands import daemon, eventually
from support.needs import free_port
from support.recordings import write_mseed
from support.signals import block, noise

EVENT = {"time_s": 5, "x": 500, "y": 100, "z": -220, "mw": 0.3}
SCENARIO = Scenario(instruments=("sentinel",), events={"per_minute": 0, "placed": [EVENT]})


@pytest.fixture
def incoming(tmp_path):
    """A folder with one file, whose recorder is 4 s late and 100 ppm fast."""
    converter = Converter(wired_mine(SCENARIO), ["MG2"], Clock(-4, 100), IrigSignal())
    recorder = FileRecorder(converter, tmp_path)
    recorder.advance(8)
    return recorder.folder


def sentinel_of(folder, **more):
    settings = {"folders": [folder], "archive": folder / "archive", "settle_s": 0.05}
    sentinel = Sentinel(SentinelSettings(kind="sentinel", **settings, **more))
    sentinel.open()
    return sentinel


def run_until(sentinel, counter, total):
    blocks = []

    def reached():
        blocks.extend(sentinel.read(0))
        for receipt in sentinel.take_receipts():
            receipt.confirm()
        return sentinel.counters()[counter] >= total

    eventually(reached)
    return blocks


def test_a_file_is_archived_raw_timed_by_its_code_and_fed_once(incoming):
    blocks = run_until(sentinel_of(incoming), "files", 1)
    assert abs(blocks[0].stamp.time_ns - wired_mine(SCENARIO).start_ns) < 50_000
    assert blocks[0].rate_hz == pytest.approx(4000.4, abs=0.02)
    (original,), (copy,) = incoming.glob("*.WVM"), incoming.glob("archive/raw/*/*/*")
    assert copy.read_bytes() == original.read_bytes()

    shutil.copy(original, incoming / "again.wvm")
    assert run_until(sentinel_of(incoming), "repeated_files", 1) == []


def test_samples_around_a_drop_stay_flagged(tmp_path):
    rows = np.delete(time_codes.recording(12), slice(30_000, 30_137), axis=1)
    named = zip(time_codes.STREAMS, rows, strict=True)
    traces = [Trace(stream, time_codes.START_NS, 5000.0, row) for stream, row in named]
    (tmp_path / "drop.sud").write_bytes(traces_as_suds(traces))
    blocks = run_until(sentinel_of(tmp_path), "files", 1)
    qualities = [b.stamp.quality for b in blocks if b.streams[0].station == "A"]
    assert qualities == ["locked", "implausible", "locked"]


def test_a_long_file_comes_in_pieces_that_leave_the_node_time_for_heartbeats(tmp_path):
    samples = np.rint(noise(seconds=2500, offset=100))
    write_mseed(block(samples).traces(), tmp_path / "long.ms")
    blocks = run_until(sentinel_of(tmp_path), "files", 1)
    assert [b.samples.size for b in blocks] == [2_000_000, 500_000]
    assert blocks[0].traces()[0].end_ns == blocks[1].stamp.time_ns
    assert (blocks[0].segment, blocks[0].end_sample) == (blocks[1].segment, blocks[1].first_sample)
    assert np.array_equal(np.hstack([b.samples for b in blocks]), samples)


def test_a_file_whose_receipt_never_came_is_fed_after_a_restart(incoming):
    first = sentinel_of(incoming)
    eventually(lambda: first.read(0))
    assert first.read(0.2) == []
    assert run_until(sentinel_of(incoming), "files", 1)


def test_a_file_that_is_still_being_written_is_waited_for(incoming):
    (path,) = incoming.glob("*.WVM")
    content = path.read_bytes()
    path.write_bytes(content[:50_001])
    sentinel = sentinel_of(incoming)
    time.sleep(0.06)
    path.write_bytes(content[:100_001])
    assert sentinel.read(0) == []
    path.write_bytes(content)
    blocks = run_until(sentinel, "files", 1)
    assert sum(b.samples.shape[1] for b in blocks if b.streams[0].station == "MG2") == 32_000
    assert sentinel.counters()["files_set_aside"] == 0


def test_truncated_and_foreign_files_are_set_aside_with_the_reason(incoming):
    (path,) = incoming.glob("*.WVM")
    (incoming / "cut.wvm").write_bytes(path.read_bytes()[:500])
    (incoming / "letter.doc").write_text("Dear shift boss")
    (incoming / "coming.part").write_text("not yet")
    sentinel = sentinel_of(incoming)
    assert run_until(sentinel, "files_set_aside", 2)
    cut, foreign = sorted(p.read_text() for p in incoming.glob("archive/set-aside/*/*.txt"))
    assert "cut.wvm: damaged or truncated" in cut
    assert "letter.doc: not a waveform file" in foreign


def test_archive_and_ledger_stop_growing_and_no_file_is_fed_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(file_ledger, "_REMEMBERED_FILES", 2)
    monkeypatch.setattr(watched_folders, "_FILES_BETWEEN_FORGETTING", 1)
    sentinel = sentinel_of(tmp_path, archive_gb=10_000e-9)
    for day in range(6):
        path = write_mseed(block(noise(seconds=0.5, seed=day)).traces(), tmp_path / f"{day}.ms")
        os.utime(path, (0, 86_400 * day))
        assert run_until(sentinel, "files", day + 1)
        if day:
            path.unlink()
    days = sorted(path.name for path in (tmp_path / "archive" / "raw").iterdir())
    assert days == ["1970-01-05", "1970-01-06"]
    assert (files_done(tmp_path), sentinel.counters()["repeated_files"]) == (4, 0)


def test_a_file_that_cannot_be_archived_is_still_fed(incoming):
    sentinel = sentinel_of(incoming, archive_gb=1e-6)
    assert run_until(sentinel, "files", 1)
    assert sentinel.counters()["uncopied_files"] == 1


def test_a_file_that_cannot_be_opened_is_named_once_however_late_its_turn(
    tmp_path, monkeypatch, caplog
):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(watched_folders.hashlib, "file_digest", refuse)
    (tmp_path / "theirs.ms").write_text("samples")
    sentinel = sentinel_of(tmp_path)
    for _ in range(2):
        time.sleep(0.11)
        assert sentinel.read(0) == []
    assert caplog.text.count("theirs.ms can't be read: Permission denied") == 1


def test_an_absent_folder(tmp_path):
    settings = SentinelSettings(kind="sentinel", folders=[tmp_path / "no"], archive=tmp_path / "a")
    with pytest.raises(DeviceError, match="no such folder"):
        Sentinel(settings).open()


def spooled_picks(folder):
    with closing(sqlite3.connect(folder / "spool.db", timeout=60)) as spool:
        bodies = spool.execute("SELECT body FROM records").fetchall()
    return [record for (body,) in bodies if isinstance(record := decode(body), Pick)]


def files_done(folder):
    with closing(sqlite3.connect(folder / "archive" / "ledger.db", timeout=60)) as ledger:
        return ledger.execute("SELECT count(*) FROM files").fetchone()[0]


def test_a_node_killed_before_it_could_spool_loses_and_repeats_nothing(incoming, tmp_path):
    wired_mine(SCENARIO).write_site(tmp_path)
    (path,) = incoming.glob("*.WVM")
    hidden = path.rename(tmp_path / path.name)
    node_file = tmp_path / "node.toml"
    node_file.write_text(
        f'name = "n"\nsite = "site.toml"\nhubs = ["tcp://127.0.0.1:{free_port()}"]\n[[sources]]\n'
        'kind = "sentinel"\nfolders = ["incoming"]\narchive = "archive"\nsettle_s = 0.1\n'
    )
    with daemon("node", "run", node_file) as node:
        eventually((tmp_path / "archive" / "ledger.db").exists)
        with closing(sqlite3.connect(tmp_path / "spool.db", timeout=60)) as blocker:
            blocker.execute("BEGIN IMMEDIATE")
            hidden.rename(path)
            eventually(lambda: any(tmp_path.glob("archive/raw/*/*/*")))
            time.sleep(1)
            node.kill()
            node.wait()
    assert (files_done(tmp_path), spooled_picks(tmp_path)) == (0, [])

    with daemon("node", "run", node_file) as node:
        eventually(lambda: files_done(tmp_path))
        node.kill()
    picks = spooled_picks(tmp_path)
    assert {(pick.station, pick.time_quality) for pick in picks} == {("MG2", "locked")}

    shutil.copy(path, incoming / "copy.wvm")
    with daemon("node", "run", node_file):
        eventually(lambda: files_done(tmp_path) == 2)
    assert spooled_picks(tmp_path) == picks


def test_a_late_file_joins_its_event_through_a_real_hub(tmp_path):
    scenario = SCENARIO.model_copy(
        update={"instruments": ("gcf", "sentinel"), "speed": 5, "duration_s": 10}
    )

    def stations_used():
        with Catalog.open(tmp_path / "hub-data") as catalog:
            return {
                event.id: {a.pick.station for a in event.solution.origin.arrivals if a.used}
                for event in catalog.events.standing()
            }

    with running_rig(scenario, tmp_path) as rig:
        (recorder,) = rig.nodes["node2"]
        watched, recorder.folder = recorder.folder, tmp_path / "elsewhere"
        recorder.folder.mkdir()
        rig.feed(12)
        (event_id,) = eventually(stations_used)
        assert len(stations_used()[event_id]) <= 7
        shutil.copy(min(recorder.folder.iterdir()), watched)
        eventually(lambda: len(stations_used()[event_id]) >= 13)
        (event,) = rig.hub.events()
    assert event.id == event_id
    assert event.position == pytest.approx((500, 100, -220), abs=20)
