import pickle
import time
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from minequake.firmware_bridge.assembler import blocks_of
from minequake.firmware_bridge.file_index import scan_files
from minequake.firmware_bridge.file_source import FileSettings, FileSource
from minequake.firmware_bridge.traces import to_samples
from minequake.firmware_bridge.waveform_file import read_file, read_record

START = obspy.UTCDateTime(2024, 3, 1)
T0, S = START.ns, 10**9
NOISE = np.random.default_rng(0).integers(500, 1500, 6000).astype(np.int32)


def write(path, values=NOISE, station="A", start_s=0, format="MSEED", **options):
    header = {"station": station, "channel": "GPZ", "sampling_rate": 100.0}
    path.parent.mkdir(parents=True, exist_ok=True)
    trace = obspy.Trace(values.copy(), {**header, "starttime": START + start_s})
    trace.write(str(path), format=format, **options)
    return path


def read_all(path):
    traces, problems = scan_files([path]).read(T0, T0 + 1000 * S)
    return np.concatenate([trace.samples for trace in traces]), problems


def test_folders_odd_names_and_foreign_files(tmp_path):
    write(tmp_path / "day [1]" / "a *?.mseed")
    write(tmp_path / "http:" / "b.sac", station="B", start_s=100, format="SAC")
    write(tmp_path / ".hidden" / "c.mseed", station="C")
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "empty.mseed").touch()
    (tmp_path / "notes.txt").write_text("shift notes\n" * 100)
    progress = []
    index = scan_files([tmp_path, tmp_path, tmp_path / "absent"], lambda *n: progress.append(n))
    assert pickle.loads(pickle.dumps(index)) == index
    assert [sensor.station for sensor in index.sensors()] == ["A", "B"]
    assert index.spans() == [(T0, T0 + 60 * S), (T0 + 100 * S, T0 + 160 * S)]
    reasons = {path.name: reason for path, reason in index.skipped}
    assert reasons.keys() == {"absent", "empty.mseed", "notes.txt"}
    assert "empty" in reasons["empty.mseed"] and "no such" in reasons["absent"]
    assert progress[-1] == (4, 4)
    (trace,), problems = index.select(lambda stream: stream.station == "B").read(T0, T0 + 110 * S)
    assert (trace.stream.station, len(trace.samples), problems) == ("B", 1000, [])


def test_an_overlap_is_named_only_if_its_samples_differ(tmp_path):
    write(tmp_path / "a")
    write(tmp_path / "b", NOISE[3000:], start_s=30, format="SAC")
    assert read_all(tmp_path)[1] == []
    other = write(tmp_path / "c", NOISE[::-1], start_s=59)
    ((path, reason),) = read_all(tmp_path)[1]
    assert (path, "has other samples of .A..GPZ" in reason) == (other, True)


def test_a_pickled_stream_is_not_loaded(tmp_path):
    index = scan_files([write(tmp_path / "a.pickle", format="PICKLE")])
    assert (index.files, len(index.skipped)) == ([], 1)


def test_only_the_files_needed_are_opened_and_a_lost_one_is_named(tmp_path):
    write(tmp_path / "a")
    lost = write(tmp_path / "b", start_s=60)
    index = scan_files([tmp_path])
    lost.unlink()
    assert index.spans() == [(T0, T0 + 120 * S)]
    assert index.read(T0, T0 + 60 * S)[1] == []
    traces, problems = index.read(T0, T0 + 120 * S)
    assert (len(traces), [path for path, _ in problems]) == (1, [lost])


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
@given(cuts=st.sets(st.integers(0, 12_000), max_size=5))
def test_chunks_add_up_to_the_whole(tmp_path, format, cuts):
    index = scan_files([write(tmp_path / "a", format=format)])
    edges = [T0 + cut * 5_000_000 for cut in (0, *sorted(cuts), 12_000)]
    traces = [t for n in range(len(edges) - 1) for t in index.read(edges[n], edges[n + 1])[0]]
    assert_array_equal(np.concatenate([trace.samples for trace in traces]), NOISE)
    assert len(blocks_of(traces)) == 1


@pytest.mark.parametrize("lost_bytes", [1, 100, 256, 500])
def test_a_truncated_file_is_reported_and_its_start_is_used(tmp_path, capfd, recwarn, lost_bytes):
    path = write(tmp_path / "a", reclen=512)
    path.write_bytes(path.read_bytes()[:-lost_bytes])
    samples, [(named, reason)] = read_all(path)
    assert named == path and "truncated" in reason
    assert len(samples) > 5000
    assert_array_equal(samples, NOISE[: len(samples)])
    assert (capfd.readouterr().err, recwarn.list) == ("", [])


def test_a_damaged_record_costs_only_itself(tmp_path):
    path = write(tmp_path / "a", reclen=512)
    content = bytearray(path.read_bytes())
    content[5 * 512 + 64 : 6 * 512] = bytes(448)
    path.write_bytes(content)
    samples, problems = read_all(path)
    assert 5600 < len(samples) < 6000 and len(problems) == 1
    assert_array_equal(samples[-3000:], NOISE[-3000:])


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
@given(damage=st.dictionaries(st.integers(0, 1100), st.integers(0, 255), max_size=30))
def test_damaged_bytes_give_samples_or_a_reason(tmp_path, format, damage):
    path = write(tmp_path / "a", NOISE[:500], format=format)
    content = bytearray(path.read_bytes())
    for offset, value in damage.items():
        content[offset] = value
    path.write_bytes(content)
    index = scan_files([path])
    results = [index.read(*span) for span in index.spans()]
    assert index.skipped or any(traces or problems for traces, problems in results)


@pytest.mark.parametrize(
    ("kind", "filler"),
    [("i4", -(2**31)), ("i4", 2**31 - 1), ("i4", 0), ("f4", np.nan), ("f8", np.inf), ("f4", 2**31)],
)
def test_fillers_become_missing(tmp_path, kind, filler):
    values = NOISE.astype(kind)
    values[1000:1200] = filler
    path = write(tmp_path / "a", values, encoding="INT32" if kind == "i4" else None)
    assert np.flatnonzero(np.isnan(read_all(path)[0])).tolist() == list(range(1000, 1200))
    (edge,), _ = scan_files([path]).read(T0, T0 + 10_050_000_000)
    assert np.isnan(edge.samples).sum() == 5


@pytest.mark.parametrize("format", ["SAC", "SACXY"])
@pytest.mark.parametrize("rate_hz", [25, 1 / 0.003, 3000, 6000, 44_100])
def test_a_sac_file_keeps_its_rate(tmp_path, format, rate_hz):
    obspy.Trace(NOISE[:50], {"sampling_rate": rate_hz}).write(str(tmp_path / "a"), format)
    assert [extent.rate_hz for extent in scan_files([tmp_path]).extents()] == [rate_hz]


def test_masked_samples_become_missing():
    assert_array_equal(to_samples(np.ma.masked_equal([1, 7, 3], 7)), [1, np.nan, 3])


@pytest.mark.parametrize("values", [NOISE * 0, (NOISE > 1480).astype(np.int32)])
def test_dead_and_quiet_channels_keep_their_zeros(tmp_path, values):
    assert_array_equal(read_all(write(tmp_path / "a", values))[0], values)


@pytest.mark.parametrize(
    ("name", "station", "stream"),
    [
        ("roof.sac", "", ".roof.."),
        ("MG_1.EHZ.sac", "", ".MG_1..EHZ"),
        ("roof.n", "", ".roof..n"),
        ("2024.061.A_UD.SAC", "A", ".A..UD"),
    ],
)
def test_what_a_header_lacks_is_taken_from_the_files_name(tmp_path, name, station, stream):
    obspy.Trace(NOISE, {"station": station}).write(str(tmp_path / name), "SAC")
    assert [str(extent.stream) for extent in scan_files([tmp_path]).extents()] == [stream]


@pytest.mark.filterwarnings("ignore:CREATING")
def test_a_recorders_unnamed_inputs_are_numbered_alike_in_every_record(tmp_path):
    for name, starts_s in (("a.sgy", (0, 1, 0)), ("b.sgy", (100, 100, 200, 200))):
        headers = [{"sampling_rate": 1000, "starttime": START + s} for s in starts_s]
        traces = [obspy.Trace(NOISE.astype("f4"), header) for header in headers]
        obspy.Stream(traces).write(str(tmp_path / name), "SEGY", data_encoding=5)
    assert [e.stream.station for e in scan_files([tmp_path]).extents()] == list("1231212")


def test_a_real_record_equals_obspys_reading():
    paths = sorted((Path(obspy.__file__).parent / "signal/tests/data").glob("BW.UH3*.cut.slist.gz"))
    index = scan_files(paths)
    (block,) = blocks_of(index.read(*index.spans()[0])[0])
    assert_array_equal(block.samples, [obspy.read(path)[0].data for path in paths])


@pytest.mark.parametrize("name", ["elk_creek", "iceland"])
def test_real_recordings_lose_no_sample(data, name):
    folder = data / "recordings" / name / "waveforms"
    blocks = blocks_of(scan_files([folder]).read(0, 2**62)[0])
    for trace in obspy.read(folder / "*"):
        rows = [
            block.samples[row]
            for block in blocks
            for row, stream in enumerate(block.streams)
            if str(stream) == trace.id
        ]
        samples = np.concatenate(rows)
        assert_array_equal(samples[np.isfinite(samples)], trace.data.astype(np.float32))


def test_playing_is_paced_and_passes_over_empty_time(tmp_path):
    write(tmp_path / "a", NOISE[:500])
    write(tmp_path / "b", NOISE[500:1000], start_s=86_400)
    source = FileSource(FileSettings(kind="files", paths=[tmp_path], speed=20))
    started, blocks = time.monotonic(), []
    source.open()
    while (more := source.read(0.01)) is not None:
        blocks += more
    assert time.monotonic() - started >= 0.49
    assert_array_equal(np.hstack([block.samples for block in blocks]), [NOISE[:1000]])


@pytest.mark.parametrize(("year", "format"), [(2300, "MSEED"), (2200, "SAC"), (1601, "SAC")])
def test_a_date_that_cannot_be_stored_is_damage(tmp_path, year, format):
    path = write(tmp_path / "a", start_s=obspy.UTCDateTime(year, 3, 1) - START, format=format)
    ((skipped, reason),) = scan_files([path]).skipped
    assert (skipped, "dated outside" in reason) == (path, True)
    assert read_file(path).traces == []
    assert len(read_file(path, as_recorded=True).traces) == 1
    assert not read_record(path.read_bytes()[:4096])
