import struct
from itertools import pairwise

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from minequake.core.errors import WireError
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.gcf_block import decode_block
from minequake.firmware_bridge.gcf_frames import FrameParser

FAST_RATES = {400: 8, 500: 2, 625: 5, 1000: 4, 1250: 5, 2000: 8, 2500: 10, 4000: 16}


def sound(frames):
    return [frame.sequence for frame in frames if frame.block is not None]


@pytest.fixture(scope="module")
def frames(gcf):
    return gcf.frames(gcf.triaxial(3)[1])


@pytest.mark.parametrize("name", ["20160603_1910n.gcf", "20160603_1955n.gcf"])
def test_real_blocks_equal_obspys_reading(data, gcf, name):
    (expected,) = obspy.read(data / "gcf" / name)
    blocks = [decode_block(raw) for raw in gcf.split((data / "gcf" / name).read_bytes())]
    assert_array_equal(np.concatenate([block.counts for block in blocks]), expected.data)
    first = blocks[0]
    assert first.start_ns == expected.stats.starttime.ns
    assert first.rate_hz == expected.stats.sampling_rate
    assert first.serial + first.component + first.tap == expected.stats.gcf.stream_id


@pytest.mark.parametrize(("peak", "per_record"), [(50, 4), (10_000, 2), (2**29, 1)])
@pytest.mark.parametrize("rate", [0.1, 0.125, 0.2, 0.25, 0.5, 1, 100, 250, *FAST_RATES, 5000])
def test_every_rate_width_and_start_fraction(gcf, rate, peak, per_record):
    parts = {**FAST_RATES, 5000: 20}.get(rate, 1)
    start = gcf.START + (parts - 1) / parts
    counts = np.random.default_rng(0).integers(-peak, peak, max(4000, int(2 * rate)))
    written = gcf.blocks(counts, rate=rate, start=start)
    assert per_record in {raw[14] & 7 for raw in written}
    done = 0
    for block in map(decode_block, written):
        assert (block.rate_hz, block.start_ns) == (rate, start.ns + round(done * 1e9 / rate))
        assert_array_equal(block.counts, counts[done : done + len(block.counts)])
        done += len(block.counts)
    assert done == len(counts)


def test_800_samples_a_second_equals_obspys_reading(gcf, tmp_path):
    """ObsPy writes the code of 1,000 for this rate, so the right one is put in."""
    (raw,) = gcf.blocks(np.arange(800), rate=800, start=gcf.START + 15 / 16)
    raw = raw[:13] + bytes([175]) + raw[14:]
    (tmp_path / "a.gcf").write_bytes(raw.ljust(1024, b"\0"))
    (expected,), block = obspy.read(tmp_path / "a.gcf"), decode_block(raw)
    assert block.rate_hz == expected.stats.sampling_rate == 800
    assert block.start_ns == gcf.START.ns + 937_500_000
    assert abs(block.start_ns - expected.stats.starttime.ns) < 1000  # ObsPy goes through a float


def test_24_bit_packing_with_differences_that_need_25_bits(gcf):
    counts = np.random.default_rng(0).integers(-(2**23), 2**23, 250)
    counts[:3] = -(2**23), 2**23 - 1, -(2**23)
    (raw,) = gcf.blocks(counts, rate=250)
    packed = raw[:20] + b"".join(raw[n + 1 : n + 4] for n in range(20, 1020, 4)) + raw[-4:]
    (frame,) = FrameParser().feed(gcf.frame(0, packed))
    assert_array_equal(frame.block.counts, counts)


def test_a_block_that_starts_in_a_leap_second(gcf):
    (raw,) = gcf.blocks(np.arange(200), rate=100, start=obspy.UTCDateTime(2016, 12, 31, 23, 59, 59))
    raw = raw[:8] + struct.pack(">I", int.from_bytes(raw[8:12]) + 1) + raw[12:]
    traces = decode_block(raw).traces(StreamId("", "A", "", "Z"))
    midnight = obspy.UTCDateTime(2017, 1, 1).ns
    assert [(t.quality, t.start_ns, t.samples[0], len(t.samples)) for t in traces] == [
        (TimeQuality.LEAP, midnight, 0, 100),
        (TimeQuality.LOCKED, midnight, 100, 100),
    ]


def test_a_status_block_is_text():
    assert decode_block(bytes(13) + b"\0\4\2GPS lock").text == "GPS lock"


def test_differences_must_add_up(gcf):
    (raw,) = gcf.blocks(np.arange(100), rate=100)
    with pytest.raises(WireError, match="add up"):
        decode_block(raw[:30] + b"\7" + raw[31:])


def test_a_false_start_with_a_long_length_holds_nothing_back(gcf, frames):
    (short,) = gcf.blocks(np.arange(100), rate=100)
    parser = FrameParser()
    assert parser.feed(frames[0][:40]) == []
    assert sound(parser.feed(gcf.frame(7, short))) == [7]


def test_reading_the_wanted_bytes_ends_on_each_frame(frames):
    parser = FrameParser()
    for number, frame in enumerate(frames):
        rest, found = b"Guralp console\r\n" * number + frame, []
        while rest:
            wanted = parser.wanted_bytes
            assert 0 < wanted <= len(rest)
            found, rest = found + parser.feed(rest[:wanted]), rest[wanted:]
        assert sound(found) == [number]


@given(
    harm=st.dictionaries(
        st.integers(0, 8),
        st.tuples(st.sampled_from(["flip", "cut", "noise"]), st.integers(1, 1000), st.binary()),
    ),
    cuts=st.sets(st.integers(0, 9000), max_size=40),
)
def test_noise_costs_only_the_damaged_frames_however_bytes_arrive(frames, harm, cuts):
    line, spared = b"", []
    for number, frame in enumerate(frames):
        kind, at, noise = harm.get(number, ("noise", 0, b""))
        if kind == "flip":
            frame = frame[:at] + bytes([frame[at] ^ 0x10]) + frame[at + 1 :]
        elif kind == "cut":
            frame = frame[:at]
        else:
            frame = b"G\0\3\xff" + noise + frame
            spared.append(number)
        line += frame
    parser = FrameParser()
    edges = [0, *sorted(cuts), len(line) + 9000]
    assert sound(f for a, b in pairwise(edges) for f in parser.feed(line[a:b])) == spared


@given(st.dictionaries(st.integers(0, 23), st.integers(0, 255)), st.integers(0, 1024))
def test_a_damaged_block_is_refused_or_consistent(frames, harm, length):
    raw = bytearray(frames[0][4:-2])
    for offset, value in harm.items():
        raw[offset] = value
    for candidate in (bytes(raw), bytes(raw[:length])):
        try:
            block = decode_block(candidate)
        except WireError:
            continue
        assert raw[13] == 0 or len(block.counts) == raw[15] * (raw[14] & 7)
