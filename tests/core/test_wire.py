import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.blocks import Trace
from minequake.core.errors import WireError
from minequake.core.messages import (
    Acknowledgement,
    Delivery,
    Gap,
    Health,
    Heartbeat,
    Lane,
    Request,
    SourceHealth,
    Spooled,
    Window,
)
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.core.wire import decode, encode

NOW_NS = 1_700_000_000_123_456_789
WINDOW = Window("A", Trace(StreamId("N", "A", "", "Z"), NOW_NS, 49.9986, np.float32([1, -2.5])))
MESSAGES = [
    Pick("Szyb ł", "S", NOW_NS, 0.9, 0.001, TimeQuality.HOLDOVER, 0.002, 12.0, -1, True),
    Health(NOW_NS, sources=(SourceHealth("port", "busy", {"n": 1}),), gaps=(Gap("A", 1, 2),)),
    Delivery("node", "spool", (Spooled(Lane.BULK, 7, b"\x00\xff"),)),
    Acknowledgement("spool", ((Lane.URGENT, 3),)),
    Heartbeat("node", ("A", "007"), None, 0),
    Request("A", 1, 3, 2, 0.5),
]
PICK = {"version": 1, "kind": "pick", "station": "A", "phase": "P", "time_ns": NOW_NS}


@pytest.mark.parametrize("message", MESSAGES)
def test_a_message_comes_back_whole(message):
    assert decode(encode(message)) == message


def test_a_window_comes_back_whole():
    trace = decode(encode(WINDOW)).trace
    assert (trace.stream, trace.start_ns, trace.rate_hz) == (WINDOW.trace.stream, NOW_NS, 49.9986)
    assert trace.samples.tolist() == [1, -2.5]


def test_fields_of_a_later_release_are_ignored():
    assert decode(msgpack.packb({**PICK, "colour": "red"})) == Pick("A", "P", NOW_NS)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"version": 2}, "Upgrade"),
        ({"kind": "launch"}, "unknown kind"),
        ({"phase": "Q"}, "phase"),
        ({"time_ns": 2**63}, "time_ns"),
        ({"clock_error_s": float("nan")}, "clock_error_s"),
    ],
)
def test_an_unusable_message_says_why(change, reason):
    with pytest.raises(WireError, match=reason):
        decode(msgpack.packb({**PICK, **change}))


@given(
    st.sampled_from([*MESSAGES, WINDOW]), st.integers(0, 200), st.binary(max_size=6), st.booleans()
)
def test_damaged_bytes_are_refused_or_still_a_sound_message(message, at, junk, truncate):
    data = encode(message)
    at %= len(data)
    try:
        damaged = decode(data[:at] + junk + (b"" if truncate else data[at + len(junk) :]))
    except WireError as error:
        assert str(error)
    else:
        assert encode(decode(encode(damaged))) == encode(damaged)
