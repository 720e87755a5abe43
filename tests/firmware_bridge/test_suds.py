import struct

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.batch.picking import pick_files
from minequake.batch.processing import process_files
from minequake.core.errors import InputError
from minequake.core.site import load_site
from minequake.firmware_bridge.suds.reading import read_suds
from minequake.firmware_bridge.waveform_file import read_file
from minequake.hil.clocks import Converter
from minequake.hil.file_recorder import FileRecorder
from minequake.hil.irig_signal import IrigSignal
from minequake.hil.scenario import Scenario
from minequake.hil.wiring import clock_of, stations_of_nodes, wired_mine

REFERENCES = {
    "eq_wvm1.sud": ("*wvm1.sac", 20),
    "eq_wvm2.sud": ("*wvm2.sac", 20),
    "lsm.sud": ("*.1992*.sac", 18),
    "rotate.sud": ("*.1993*.sac", 12),
}


def pieces(content):
    place = 0
    while place < len(content):
        kind, length, data_length = struct.unpack_from("<2xhii", content, place)
        yield kind, content[place : place + 12 + length + data_length]
        place += 12 + length + data_length


@pytest.mark.parametrize("name", REFERENCES)
def test_samples_and_times_equal_those_of_sac(data, name):
    contents = read_file(data / "suds" / name, as_recorded=True)
    ours = {(t.stream.station, t.stream.channel): t for t in contents.traces}
    paths = list((data / "suds" / "reference_sac").glob(REFERENCES[name][0]))
    assert (len(paths), contents.damage) == (REFERENCES[name][1], None)
    for path in paths:
        (theirs,) = obspy.read(path, round_sampling_interval=False)
        trace = ours[theirs.stats.station, theirs.stats.channel]
        np.testing.assert_array_equal(trace.samples, theirs.data)
        # SAC's reference time is in whole milliseconds.
        assert abs(trace.start_ns - theirs.stats.starttime.ns) < 500_000
        assert trace.rate_hz == pytest.approx(theirs.stats.sampling_rate, rel=1e-6)


def test_floating_samples_equal_obspys(data):
    path = data / "suds" / "131114_090600.dmx"
    for ours, theirs in zip(read_file(path).traces, obspy.read(path), strict=True):
        np.testing.assert_array_equal(ours.samples, theirs.data)
        assert (str(ours.stream), ours.start_ns) == (theirs.id, theirs.stats.starttime.ns)


def test_a_file_with_no_correction_is_corrected_by_its_real_time_code(data, tmp_path):
    path = data / "suds" / "eq_wvm2.sud"
    bare = b"".join(piece for kind, piece in pieces(path.read_bytes()) if kind != 30)
    (tmp_path / "bare.wvm").write_bytes(bare)
    stored, decoded = (read_file(each).traces[5] for each in (path, tmp_path / "bare.wvm"))
    assert abs(read_suds(bare).traces[5].start_ns - stored.start_ns) > 3e9
    assert abs(decoded.start_ns - stored.start_ns) < 10e6
    assert decoded.rate_hz == pytest.approx(stored.rate_hz, abs=0.02)
    assert decoded.quality == "locked"


def test_no_value_is_never_applied_as_a_correction(data):
    content = (data / "suds" / "rotate.sud").read_bytes()
    unset = struct.pack("<df", -32767, -32767)
    marked = b"".join(p[:64] + unset + p[76:] if k == 7 else p for k, p in pieces(content))
    ours, plain = (read_suds(each).traces[0] for each in (marked, content))
    assert (ours.start_ns, ours.rate_hz) == (plain.start_ns, plain.rate_hz)


def test_a_channel_marked_as_a_time_code_is_one_only_if_it_holds_one(data):
    content = (data / "suds" / "eq_wvm1.sud").read_bytes()
    renamed = content.replace(b"USGSIRIG", b"USGSCLOK")
    place = renamed.index(b"USGSCLOK", renamed.index(struct.pack("<2shi", b"S6", 5, 76))) + 43
    traces = read_suds(renamed[:place] + b"t" + renamed[place + 1 :]).traces
    assert [trace.stream.station for trace in traces if trace.stream.is_time_code] == ["CLOK"]


def test_picking_uses_corrected_times_and_leaves_out_the_time_code(data):
    picks = pick_files([data / "suds" / "eq_wvm1.sud"])
    assert "IRIG" not in {pick.station for pick in picks}
    features = [p for k, p in pieces((data / "suds" / "eq_wvm1.sud").read_bytes()) if k == 10]
    features = [p for p in features if p[24] in (50, 51)]
    theirs = {p[16:20].decode(): struct.unpack_from("<d", p, 36)[0] - 3.6656 for p in features}
    misses_s = [
        min(abs(pick.time_ns / 1e9 - time_s) for pick in picks if pick.station == station)
        for station, time_s in theirs.items()
        if any(pick.station == station for pick in picks)
    ]
    assert len(misses_s) >= 5
    assert np.median(misses_s) < 0.3


def test_a_truncated_file_gives_its_sound_part_and_the_place(data, tmp_path):
    content, path = (data / "suds" / "lsm.sud").read_bytes(), tmp_path / "cut.sud"
    path.write_bytes(content[:100_000])
    assert len(read_file(path).traces) == 7
    assert "ends inside the structure at byte" in read_file(path).damage
    path.write_bytes(content[:500])
    with pytest.raises(InputError, match="truncated"):
        read_file(path)


@pytest.mark.parametrize("name", ["rotate.sud", "eq_wvm1.sud"])
@given(choices=st.data())
def test_damaged_bytes_never_raise(data, name, choices):
    parts = [
        bytearray(piece)
        for _, piece in pieces(
            (data / "suds" / name).read_bytes()[: 80_000 if "wvm" in name else None]
        )
    ]
    telling = [part for part in parts if part[2] in (6, 7)] + parts[:1]
    for _ in range(choices.draw(st.integers(1, 6))):
        part, noise = choices.draw(st.sampled_from(telling)), choices.draw(st.binary(max_size=8))
        place = choices.draw(st.integers(0, 76))
        part[place : place + len(noise)] = noise
    file = read_suds(b"".join(parts))
    assert file.traces or file.damage
    assert all(trace.start_ns < trace.end_ns < 2**63 for trace in file.traces)


def test_process_locates_from_a_wrong_clock_by_the_files_time_code(tmp_path):
    event = {"time_s": 3, "x": 500, "y": 100, "z": -220, "mw": 0.3}
    mine = wired_mine(
        Scenario(instruments=("sentinel",), events={"per_minute": 0, "placed": [event]})
    )
    for node, codes in enumerate(stations_of_nodes(mine.scenario)):
        converter = Converter(mine, codes, clock_of(mine.scenario, node), IrigSignal())
        FileRecorder(converter, tmp_path / "files" / str(node)).advance(5)
    summary = process_files(
        [tmp_path / "files"], load_site(mine.write_site(tmp_path)), tmp_path / "out"
    )
    origin = summary.largest.solution.origin
    assert (summary.events, summary.stations) == (1, 14)
    assert (origin.x, origin.y, origin.z) == pytest.approx((500, 100, -220), abs=15)
    assert abs(origin.time_ns - mine.time_ns(3)) < 5e6
