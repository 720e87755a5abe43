import time

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from minequake.core.errors import DeviceError
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.gcf_frames import FrameParser
from minequake.firmware_bridge.gcf_recovery import BlockRecovery
from minequake.firmware_bridge.gcf_source import GcfSettings, GcfSource


@pytest.fixture
def connect(cable):
    opened = []

    def connect(**settings):
        opened.append(GcfSource(GcfSettings(kind="gcf", port=cable.port, **settings)))
        opened[-1].open()
        return opened[-1]

    yield connect
    for source in opened:
        source.close()


def damaged(frame):
    return frame[:100] + bytes([frame[100] ^ 1]) + frame[101:]


def side_by_side(blocks):
    return np.hstack([block.samples for block in blocks])


def test_a_real_block_is_acknowledged_and_dated(data, gcf, cable, connect):
    path, source, blocks = data / "gcf" / "20160603_1910n.gcf", connect(), []
    before_ns = time.time_ns()
    for frame in gcf.frames(gcf.split(path.read_bytes()), first=0x13):
        assert cable.exchange(source, frame, blocks) == bytes.fromhex("01 fe 00 b9 a0 15")
    blocks += source.close()
    (expected,) = obspy.read(path)
    assert_array_equal(side_by_side(blocks), [expected.data])
    first = blocks[0]
    assert (str(first.streams[0]), first.stamp.quality) == (".6018..2N", TimeQuality.LOCKED)
    assert first.stamp.time_ns == expected.stats.starttime.ns
    assert first.received_ns >= before_ns


def test_damaged_and_missing_blocks_are_recovered_across_the_wrap(gcf, cable, connect):
    counts, written = gcf.triaxial(4)
    frames, source, blocks = gcf.frames(written, first=250), connect(station="ROOF"), []
    faults, position = {2: "damage", 5: "drop", 6: "drop"}, 0
    while position < len(frames):
        fault, frame = faults.pop(position, None), frames[position]
        position += 1
        if fault != "drop":
            reply = cable.exchange(source, damaged(frame) if fault else frame, blocks)
            if reply[0] == 2:
                position = (reply[2] - 250) % 256
    assert_array_equal(side_by_side(blocks), counts)
    assert {stream.station for stream in blocks[0].streams} == {"ROOF"}
    assert (source.counters()["damaged_blocks"], source.counters()["lost_blocks"]) == (1, 0)


@pytest.mark.parametrize("digitizer", ["rewinds", "repeats", "deaf"])
@given(faults=st.dictionaries(st.integers(1, 20), st.sampled_from(["damage", "drop"]), max_size=3))
def test_any_digitizer_moves_on_and_blocks_stay_in_order(gcf, digitizer, faults):
    frames = gcf.frames(gcf.triaxial(10)[1])
    parser, recovery, faults = FrameParser(), BlockRecovery(acknowledge=True), dict(faults)
    dropped = {n for n, fault in faults.items() if fault == "drop"}
    lost = {"rewinds": set(), "repeats": dropped, "deaf": set(faults)}[digitizer]
    position, delivered, sent = 0, [], 0
    while position < len(frames):
        fault, raw = faults.pop(position, None), frames[position]
        position, sent = position + 1, sent + 1
        assert sent < 60
        for frame in parser.feed({"damage": damaged(raw), "drop": b"", None: raw}[fault]):
            reply, ready = recovery.take(frame)
            delivered += [each.sequence for each in ready]
            if reply[:1] == b"\2" and digitizer != "deaf":
                position = reply[2] if digitizer == "rewinds" else position - 1
    assert delivered == sorted(set(range(30)) - lost)
    assert recovery.counts["lost_blocks"] == len(lost)


def test_a_receive_only_link_sends_nothing_and_keeps_the_gap(gcf, cable, connect):
    counts, written = gcf.triaxial(3)
    source, blocks = connect(acknowledge=False), []
    deadline = time.monotonic() + 60
    for number, frame in enumerate(gcf.frames(written)):
        cable.send(damaged(frame) if number == 4 else frame)
        while source.counters()["blocks"] + source.counters()["damaged_blocks"] <= number:
            assert time.monotonic() < deadline
            blocks += source.read(0)
    expected = counts.astype(float)
    expected[1, 500:1000] = np.nan
    assert_array_equal(side_by_side(blocks), expected)
    assert cable.reply() == b""


def test_streams_are_kept_apart_and_auxiliary_ones_ignored(gcf, cable, connect):
    streams = {"6018Z2": 100, "6018Z4": 100, "7000Z2": 100, "6018M8": 4, "6018X2": 100}
    written = [gcf.blocks(np.arange(100), name, rate)[0] for name, rate in streams.items()]
    source, blocks = connect(station="A"), []
    for frame in gcf.frames([*written, bytes(13) + b"\0\4\2GPS lock"]):
        assert cable.exchange(source, frame, blocks)[0] == 1
    blocks += source.close()
    assert sorted(str(block.streams[0]) for block in blocks) == [".A..2Z", ".A..4Z", ".A.01.2Z"]
    assert (source.counters()["ignored_blocks"], source.counters()["status_blocks"]) == (2, 1)


def test_held_samples_come_out_when_the_line_falls_silent(gcf, cable, connect):
    source, blocks = connect(), []
    cable.exchange(source, gcf.frame(0, gcf.blocks(np.arange(1000), rate=5000)[0]), blocks)
    assert_array_equal(side_by_side(blocks or source.read(60)), [np.arange(1000)])


def test_a_busy_port_is_named(connect):
    connect()
    with pytest.raises(DeviceError, match="tty: the port is busy"):
        connect()


def test_unplugging_is_an_error_and_the_count_goes_on_afterwards(gcf, cable, connect):
    counts, written = gcf.triaxial(6)
    source, blocks = connect(), []
    for frame in gcf.frames(written[:3]):
        cable.exchange(source, frame, blocks)
    cable.unplug()
    with pytest.raises(DeviceError, match="lost"):
        source.read(30)
    blocks += source.close()
    with pytest.raises(DeviceError, match="no such port"):
        source.open()
    cable.plug()
    source.open()
    for frame in gcf.frames(written[9:]):
        cable.exchange(source, frame, blocks)
    assert_array_equal(side_by_side(blocks), np.delete(counts, slice(500, 1500), axis=1))
    assert blocks[1].first_sample - blocks[0].end_sample == 1000
