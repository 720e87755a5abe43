"""Sample formats, fixed frames and SeedLink packets, from bytes made by hand or by ObsPy."""

import io
import struct
from functools import cache, reduce
from itertools import pairwise
from operator import xor

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.firmware_bridge.fixed_frames import FrameFinder, Layout
from minequake.firmware_bridge.sample_format import SampleFormat
from minequake.firmware_bridge.seedlink_packets import Packet, PacketFinder
from minequake.firmware_bridge.waveform_file import read_record


@pytest.mark.parametrize(
    ("name", "stored", "value"),
    [
        ("S16_LE", "feff", -2),
        ("U16_BE", "fffe", 65_534),
        ("S24_3LE", "000080", -(2**23)),
        ("S24_3BE", "7fff00", 0x7FFF00),
        ("S24_LE", "feffff00", -2),
        ("S32_LE", "00000080", -(2**31)),
        ("FLOAT_LE", "0000c03f", 1.5),
        ("le:s24/32>>8", "a5feffff", -2),
        ("le:s24/32>>0", "010000ff", 1),
        ("be:s12/16>>4", "800f", -2048),
        ("le:u12/16>>0", "ffff", 4095),
        ("le:s64/64>>0", "0100000000000010", 2**60 + 1),
    ],
)
def test_sample_formats(name, stored, value):
    content = np.frombuffer(bytes.fromhex(stored), np.uint8)[None]
    assert SampleFormat.parse(name).numbers(content).tolist() == [value]


@given(
    st.from_regex(r"[bl]e:[suf]\d\d?/(8|16|24|32|64|7)(>>\d\d?)?", fullmatch=True),
    st.binary(min_size=8),
)
def test_any_type_is_refused_or_reads_any_bytes(name, content):
    try:
        stored = SampleFormat.parse(name)
    except ValueError:
        return
    (sample,) = stored.samples(np.frombuffer(content[: stored.size], np.uint8)[None])
    assert not np.isinf(sample)
    assert stored.sort == "f" or abs(sample) <= 2.0**stored.bits


def frames(count, checksum):
    """The first sample is the frame's number, and the second looks like the sync."""
    bodies = [struct.pack(">HBhH", 0xAA55, n % 256, n, 0xAA55) for n in range(count)]
    return b"".join(
        b + bytes([sum(b) % 256 if checksum == "sum8" else reduce(xor, b)]) for b in bodies
    )


def numbered(layout, content, cuts=()):
    """(the place that the finder gives it, its own number) of each frame."""
    finder, edges, found, place = FrameFinder(layout), [0, *sorted(cuts), None], [], None
    for start, stop in pairwise(edges):
        for run in finder.feed(content[start:stop]):
            numbers = run.frames[:, 3:5].copy().view(">i2")[:, 0].tolist()
            place = numbers[0] if place is None else place + run.lost
            found += enumerate(numbers, place)
            place += len(numbers)
    return found


damage = st.lists(
    st.tuples(st.integers(0, 4000), st.integers(0, 40), st.binary(max_size=40)), max_size=5
)


@pytest.mark.parametrize("checksum", ["sum8", "xor8"])
@given(damage=damage, cuts=st.lists(st.integers(0, 4800), max_size=10))
def test_damaged_frames_are_dropped_and_the_rest_keep_their_places(checksum, damage, cuts):
    layout, content = Layout(b"\xaa\x55", 8, 2, checksum), bytearray(frames(600, checksum))
    for start, length, noise in damage:
        content[start : start + length] = noise
    found = numbered(layout, bytes(content), cuts)
    assert found == numbered(layout, bytes(content))
    assert all(place == number for place, number in found)
    assert len(found) >= 599 - 10 * len(damage)


def test_with_only_a_sync_a_lost_byte_costs_one_frame():
    content = b"".join(struct.pack(">HxhH", 0xAA55, n, 0) for n in range(50))
    found = numbered(Layout(b"\xaa\x55", 7), content[:145] + content[146:])
    assert found == [(n, n) for n in range(49) if n != 20]


@cache
def packets():
    content = io.BytesIO()
    counts = np.random.default_rng(0).integers(-999, 999, 2000, np.int32)
    header = {"station": "A", "sampling_rate": 500, "starttime": obspy.UTCDateTime(2024, 5, 6)}
    obspy.Trace(counts, header).write(content, "MSEED", reclen=512)
    records = content.getvalue()
    return [b"SL%06X" % n + records[512 * n :][:512] for n in range(len(records) // 512)]


@given(damage=damage, cut=st.integers(0, 4000))
def test_damaged_seedlink_packets_never_raise_and_the_stream_recovers(damage, cut):
    content = bytearray(b"".join(packets()))
    for start, length, noise in damage:
        start = start // 520 * 520 + start % 90
        content[start : start + length] = noise
    content, finder = bytes(content) + b"".join(packets()[:2]), PacketFinder()
    found = finder.feed(content[:cut]) + finder.feed(content[cut:])
    read = [read_record(packet.record) for packet in found if packet.is_sound]
    assert found[-1].record == packets()[1][8:]
    assert read[-1][0].rate_hz == 500


@pytest.mark.parametrize(
    ("place", "patch"),
    [(46, b"\0\0"), (48, b"\x03\xe9\x00\x30"), (48, b"\x03\xe8\x00\x30"), (54, b"\x1f")],
    ids=["no blockette", "no blockette 1000, in a loop", "a loop", "another length"],
)
def test_a_record_that_could_stall_a_parser_is_refused(place, patch):
    record = packets()[0][8:]
    assert Packet(0, record).is_sound
    assert not Packet(0, record[:place] + patch + record[place + len(patch) :]).is_sound
