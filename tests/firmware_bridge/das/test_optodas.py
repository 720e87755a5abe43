import json
import struct
from contextlib import closing, suppress

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import DeviceError
from minequake.core.times import TimeQuality
from minequake.firmware_bridge.das.optodas_source import OptoDasSettings, OptoDasSource
from support.commands import eventually

# What xdas 0.2.10 put on the wire for the rows (0, 1, 2) and (3, 4, 5) at 2024-01-01.
HEADER = (
    b'{"bytesPerPackage": 6, "nPackagesPerMessage": 2, "nChannels": 3, "dataType": "short", '
    b'"dx": 2.0, "dt": 0.001, "dtUnit": "s", "dxUnit": "m", '
    b'"roiTable": [{"roiStart": 0, "roiEnd": 2, "roiDec": 1}]}'
)
DATA = bytes.fromhex("00 00 65 01 17 10 a6 17  00 00 01 00 02 00  03 00 04 00 05 00")
START_NS = 1_704_067_200 * 10**9


def source(address="tcp://127.0.0.1:1"):
    return OptoDasSource(OptoDasSettings(kind="optodas", address=address, fibre="F1"))


def header(**changes):
    return json.dumps(json.loads(HEADER) | changes).encode()


def data(after_ns):
    return struct.pack("<Q", START_NS + after_ns) + DATA[8:]


def taken(reader, *messages):
    return [block for message in messages for block in reader.take(message)]


def test_the_bytes_of_another_program_are_read_from_a_socket():
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        port = publisher.bind_to_random_port("tcp://127.0.0.1")
        with closing(source(f"tcp://127.0.0.1:{port}")) as reader:
            reader.open()
            assert publisher.poll(60_000)
            publisher.send(HEADER)
            publisher.send(DATA)
            (block,) = eventually(lambda: reader.read(0.1))
    assert block.samples.tolist() == [[0, 3], [1, 4], [2, 5]]
    assert (block.stamp.time_ns, block.rate_hz) == (START_NS, 1000)
    assert block.distances_m.tolist() == [0, 2, 4]


def test_scale_units_regions_and_trust_are_applied():
    regions = [{"roiStart": 100, "roiEnd": 104, "roiDec": 4}, {"roiStart": 7, "roiEnd": 7}]
    changes = {"dataScale": 3, "sensitivities": [{"factor": 2}], "trustedTimeSource": False}
    (block,) = taken(source(), header(roiTable=regions, dt=500, dtUnit="us", **changes), DATA)
    assert block.distances_m.tolist() == [14, 200, 208]
    assert block.samples[:, 1].tolist() == [7.5, 4.5, 6]
    assert (block.rate_hz, block.stamp.quality) == (pytest.approx(2000), TimeQuality.HOST)
    assert block.stamp.error_s == 0.02


def test_jitter_is_absorbed_and_a_lost_message_is_a_gap_at_the_same_rate():
    reader = source()
    times_ns = (0, 2_000_300, 3_999_800, 14_000_100)
    blocks = taken(reader, HEADER, *map(data, times_ns))
    assert [(b.segment, b.first_sample, b.rate_hz) for b in blocks] == [
        (0, first, 1000) for first in (0, 2, 4, 14)
    ]
    assert (reader.counters()["gaps"], reader.counters()["missing_samples"]) == (1, 8)


def test_a_changed_header_or_a_clock_set_back_starts_a_segment_and_a_repeat_does_not():
    messages = HEADER, data(0), HEADER, data(2_000_000), header(dataScale=2), data(4_000_000)
    assert [b.segment for b in taken(source(), *messages, data(-(10**9)))] == [0, 0, 1, 2]


def test_a_time_that_starts_with_a_brace_is_data():
    (block,) = taken(source(), HEADER, data(0x7B))
    assert block.stamp.time_ns == START_NS + 0x7B


def test_times_with_no_finite_value_are_a_gap():
    values = np.float32([[1, 2, 3], [np.nan] * 3, [4, np.nan, 6]]).tobytes()
    floats = header(dataType="float", bytesPerPackage=12, nPackagesPerMessage=3)
    assert [b.first_sample for b in taken(source(), floats, DATA[:8] + values)] == [0, 2]


def test_a_stream_that_cannot_be_understood_says_why():
    with pytest.raises(DeviceError, match="roiTable does not list"):
        source().take(header(nChannels=4, bytesPerPackage=8))
    with pytest.raises(DeviceError, match="fit no header"):
        taken(source(), *[DATA] * 20)


@given(
    st.sampled_from(sorted(json.loads(HEADER))),
    st.none() | st.integers() | st.floats() | st.text(max_size=3),
    st.binary(min_size=19, max_size=21),
)
def test_damage_never_stops_a_later_good_message(key, value, junk):
    reader = source()
    with suppress(DeviceError):
        taken(reader, header(**{key: value}), junk)
    (block,) = taken(reader, HEADER, data(10**12))
    assert block.samples.tolist() == [[0, 3], [1, 4], [2, 5]]
