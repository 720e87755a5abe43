"""The encoder is judged by ObsPy's decoder, and the digitizer through its pty."""

import os
import select
import struct
from contextlib import closing

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.hil.gcf_digitizer import GcfDigitizer
from minequake.hil.gcf_frames import encode_blocks, samples_per_tick
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario

START_S = 1_704_067_199


def read_with_obspy(blocks, folder):
    path = folder / "blocks.gcf"
    path.write_bytes(b"".join(block.ljust(1024, b"\0") for block in blocks))
    return obspy.read(path, format="GCF").merge()


@given(
    rate=st.sampled_from([100, 250, 400, 500, 625, 800, 1000, 1250, 2000, 2500, 4000, 5000]),
    first_tick=st.integers(0, 19),
    ticks=st.integers(1, 9),
    bits=st.integers(0, 23),
)
def test_obspy_reads_the_blocks(tmp_path, rate, first_tick, ticks, bits):
    step = samples_per_tick(rate)
    samples = np.random.default_rng(bits).integers(-(2**bits), 2**bits, ticks * step)
    blocks = encode_blocks("MQSIM", "ABCDN0", rate, START_S * rate + first_tick * step, samples)
    (trace,) = read_with_obspy(blocks, tmp_path)
    assert np.array_equal(trace.data, samples)
    assert trace.stats.starttime == obspy.UTCDateTime(START_S) + first_tick * step / rate
    assert (trace.stats.sampling_rate, trace.stats.gcf.stream_id) == (rate, "ABCDN0")


@pytest.mark.parametrize(
    ("jump", "per_record"),
    [(127, [4]), (-128, [4]), (128, [2]), (-32_768, [2]), (32_768, [1, 2])],
)
def test_the_narrowest_differences_are_chosen(jump, per_record):
    samples = np.r_[0, np.full(499, jump)]
    blocks = encode_blocks("MQSIM", "ABCDZ0", 2000, START_S * 2000, samples)
    assert [block[14] & 7 for block in blocks] == per_record


@pytest.fixture
def mine():
    return Mine(
        Scenario(events={"placed": [{"time_s": 1, "x": 300, "y": 9, "z": -230, "mw": 1.5}]})
    )


@pytest.fixture
def digitizer(mine):
    with closing(GcfDigitizer(mine, "MG1")) as digitizer:
        yield digitizer


def open_port(digitizer):
    flags = os.O_RDWR | os.O_NOCTTY
    return os.fdopen(os.open(digitizer.source_settings["port"], flags), "r+b", buffering=0)


def receive(digitizer, port, time_s):
    """(sequence number, block) of every frame up to a time, with the checksums verified."""
    data, frames = b"", []
    digitizer.advance(time_s)
    while select.select([port], [], [], 0.3)[0] or digitizer.backed_up:
        data += port.read(65_536)
        digitizer.advance(time_s)
    while data:
        start, sequence, length = struct.unpack_from(">cBH", data)
        (checksum,) = struct.unpack_from(">H", data, 4 + length)
        assert (start, checksum) == (b"G", sum(data[: 4 + length]) % 65_536)
        frames.append((sequence, data[4 : 4 + length]))
        data = data[6 + length :]
    return frames


def test_the_line_carries_the_mines_counts(mine, digitizer, tmp_path):
    with open_port(digitizer) as port:
        frames = receive(digitizer, port, 4.1)
    assert [sequence for sequence, _ in frames] == list(range(len(frames)))
    assert {block[14] & 7 for _, block in frames} == {1, 2, 4}
    for component, expected in zip("ZNE", mine.counts("MG1", 0, 8000), strict=True):
        stream_id = int(f"MG1{component}0", 36).to_bytes(4)
        (trace,) = read_with_obspy([b for _, b in frames if b[4:8] == stream_id], tmp_path)
        assert trace.stats.starttime.ns == mine.start_ns
        assert np.array_equal(trace.data, expected)


def test_a_nack_rewinds_across_the_wrap_and_an_ack_does_not(digitizer):
    digitizer.advance(20)
    with open_port(digitizer) as port:
        frames = receive(digitizer, port, 22)
        sequence, block = frames[1]
        assert frames[-1][0] < sequence
        port.write(bytes([1, block[7], 0, *block[6:3:-1]]))
        port.write(b"\xff" + bytes([2, block[7], sequence, *block[6:3:-1]]))
        while not digitizer.nacks:
            digitizer.advance(22)
        assert receive(digitizer, port, 22) == frames[1:]
    assert (digitizer.acks, digitizer.nacks) == (1, 1)


def test_an_absent_or_stuck_reader_blocks_nothing(digitizer):
    digitizer.advance(60)
    assert not digitizer.has_reader
    assert not digitizer.backed_up
    with open_port(digitizer) as port:
        assert digitizer.has_reader
        assert len(receive(digitizer, port, 60.25)) == 3
        digitizer.advance(200)
        assert digitizer.backed_up
        assert 255 <= len(receive(digitizer, port, 200)) < 3 * 4 * 139
