import numpy as np
import pytest

from minequake.core.errors import InputError
from minequake.firmware_bridge.das import vendor_file
from minequake.firmware_bridge.das.clock import FibreClock
from minequake.firmware_bridge.das.folder_source import DasFolderSettings, DasFolderSource
from support.commands import eventually
from support.fibres import START, START_NS, noise, write_das


def read(*paths):
    clock = FibreClock("test", "F1")
    return [block for path in paths for block in vendor_file.read_file(path, clock)]


def test_files_with_uneven_stamps_join_and_a_hole_leaves_the_rate_alone(tmp_path):
    starts_s = (0, 1.0004, 1.9998, 3.032)
    paths = [write_das(tmp_path / f"{s}.h5", noise(1, 8, 250), s, 250) for s in starts_s]
    blocks = read(*paths)
    assert [(b.segment, b.first_sample) for b in blocks] == [(0, n) for n in (0, 250, 500, 758)]
    assert {block.rate_hz for block in blocks} == {250}


def test_overlapping_files_give_each_sample_once_and_a_clock_set_back_loses_none(tmp_path):
    samples, other = noise(3, 8), noise(1, 8, seed=1)
    first = write_das(tmp_path / "a.h5", samples[:, :1000])
    second = write_das(tmp_path / "b.h5", samples[:, 500:], 1)
    *joined, set_back = read(first, first, second, write_das(tmp_path / "c.h5", other, 2))
    assert [(b.segment, b.first_sample) for b in joined] == [(0, 0), (0, 1000)]
    assert np.array_equal(np.hstack([block.samples for block in joined]), samples)
    assert (set_back.segment, np.array_equal(set_back.samples, other)) == (1, True)


def test_a_hole_inside_a_file_is_a_gap(tmp_path):
    times = START + np.delete(np.arange(168), range(80, 88)) * np.timedelta64(4, "ms")
    blocks = read(write_das(tmp_path / "a.h5", noise(0.64, 8, 250), times=times))
    assert [(b.first_sample, b.end_sample, b.rate_hz) for b in blocks] == [
        (0, 80, 250),
        (88, 168, 250),
    ]


def test_feet_become_metres_and_summed_velocity_becomes_strain_rate(tmp_path):
    summed = np.arange(40.0)[:, None] * 6 * 0.3048 * np.ones(50)
    (block,) = read(write_das(tmp_path / "a.h5", summed, units="ft", data_type="velocity"))
    assert np.diff(block.distances_m) == pytest.approx(1.8288)
    assert block.samples == pytest.approx(1)


def test_a_large_file_is_read_in_pieces_with_each_sample_once(tmp_path, monkeypatch):
    samples = noise(4, 32)
    path = write_das(tmp_path / "a.h5", samples)
    monkeypatch.setattr(vendor_file, "_PIECE_BYTES", path.stat().st_size // 3)
    blocks = read(path)
    assert len(blocks) >= 3
    assert np.array_equal(np.hstack([block.samples for block in blocks]), samples)


def test_a_file_cut_short_is_named_with_the_real_cause(tmp_path):
    path = write_das(tmp_path / "a.h5", noise(1))
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"a\.h5.*unfinished"):
        read(path)


def test_a_pickle_is_not_loaded(tmp_path):
    import dascore

    dascore.spool(write_das(tmp_path / "a.h5", noise(1, 8)))[0].io.write(tmp_path / "b", "pickle")
    for reading in (read, vendor_file.scan_file):
        with pytest.raises(InputError, match="never loaded"):
            reading(tmp_path / "b")


def test_a_watched_folder_retries_an_unfinished_file_and_feeds_each_sample_once(tmp_path):
    (tmp_path / "in/day").mkdir(parents=True)
    folders = {"folder": tmp_path / "in", "ledger": tmp_path / "ledger"}
    settings = DasFolderSettings(kind="das-folder", fibre="F1", settle_s=0.05, **folders)
    samples, blocks = noise(3, 16), []

    def drain(source, files):
        def look():
            blocks.extend(source.read(0.01))
            for receipt in source.take_receipts():
                receipt.confirm()
            return source.counters()["files"] == files

        eventually(look)

    def put(name, part, start_s):
        write_das(tmp_path / "draft.h5", part, start_s).replace(tmp_path / "in/day" / name)

    source = DasFolderSource(settings)
    source.open()
    (tmp_path / "in/day/b.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    put("a.h5", samples[:, :500], 0)
    drain(source, 1)
    put("b.h5", samples[:, 500:750], 1)
    drain(source, 2)
    put("b.h5", samples[:, 500:1000], 1)
    drain(source, 3)
    again = DasFolderSource(settings)
    again.open()
    put("c.h5", samples[:, 1000:], 2)
    drain(again, 1)
    assert np.array_equal(np.hstack([block.samples for block in blocks]), samples)
    assert [block.stamp.time_ns - START_NS for block in blocks] == [0, 1e9, 1.5e9, 2e9]
