"""Each live driver against the simulator of its instrument, over a real pipe, pty or socket."""

import socket
import sys
import threading
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest
import serial
import serial.rfc2217
from obspy import UTCDateTime
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from pydantic import TypeAdapter, ValidationError

from minequake.core.errors import DeviceError
from minequake.firmware_bridge.sources import SourceSettings, make_source
from minequake.hil.ad_boards import IioBoard, PipedBoard
from minequake.hil.clocks import Converter
from minequake.hil.daq_hat import DaqHats
from minequake.hil.frame_digitizer import FrameDigitizer
from minequake.hil.gcf_digitizer import GcfDigitizer
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hil.seedlink_server import SeedLinkDigitizer
from support.commands import eventually
from support.needs import free_port

MINE = Mine(Scenario(events={"per_minute": 0}))
MINE.place(0.5, x=500, y=100, z=-220, mw=0.0)
KINDS = ["command", "iio", "mcc128", "mcc172", "frames", "seedlink", "packed gcf"]
BOARD = {"kind": "command", "command": ["true"], "format": "S16_LE", "rate_hz": 1000}


def source_of(settings):
    return make_source(TypeAdapter(SourceSettings).validate_python(settings))


@pytest.fixture
def wire(tmp_path, monkeypatch):
    def wire(kind, **settings):
        code = "TG2" if kind == "mcc172" else "TG1"
        converter = Converter(MINE, [code], bits=16 if kind in ("frames", "mcc128") else 24)
        instrument = {
            "command": lambda: PipedBoard(converter, tmp_path),
            "iio": lambda: IioBoard(converter, tmp_path),
            "mcc128": lambda: DaqHats(converter, 128),
            "mcc172": lambda: DaqHats(converter, 172),
            "frames": lambda: FrameDigitizer(converter),
            "seedlink": lambda: SeedLinkDigitizer(converter),
            "packed gcf": lambda: GcfDigitizer(MINE, code, packed=True),
        }[kind]()
        stack.enter_context(closing(instrument))
        if kind.startswith("mcc"):
            monkeypatch.setitem(sys.modules, "daqhats", instrument)
        source = source_of(instrument.source_settings | settings)
        stack.enter_context(closing(source)).open()
        eventually(lambda: instrument.has_reader)
        return instrument, source

    with ExitStack() as stack:
        yield wire


def read_until(source, samples, instrument=None, time_s=0):
    blocks = []

    def enough():
        if instrument:
            instrument.advance(time_s)
        blocks.extend(source.read(0.01))
        return sum(block.samples.shape[1] for block in blocks) >= samples

    eventually(enough)
    return blocks


def assert_the_mines(blocks, samples=3900, offset=0):
    rows = np.hstack([block.samples for block in blocks])[:, :samples] - offset
    code, components = blocks[0].streams[0].station, MINE.geophones["TG1"].components
    order = [components.index(stream.component) for stream in blocks[0].streams]
    np.testing.assert_array_equal(rows, MINE.counts(code, 0, samples)[order])


@pytest.mark.parametrize("kind", KINDS)
def test_every_sample_arrives_once_and_in_order(wire, kind):
    instrument, source = wire(kind)
    blocks = read_until(source, 3900, instrument, 4)
    assert_the_mines(blocks, offset=32_768 * (kind == "mcc128"))
    assert len({(b.clock, b.segment, b.streams, b.rate_hz) for b in blocks}) == 1
    assert {block.samples.dtype for block in blocks} == {np.dtype(np.float32)}
    assert all(block.received_ns for block in blocks)
    source.close()
    with pytest.raises(DeviceError):
        source.read(0)


@pytest.mark.parametrize("kind", ["command", "iio", "frames", "seedlink", "mcc128"])
def test_an_instrument_that_goes_is_named_and_cannot_be_read_again(wire, kind, monkeypatch):
    instrument, source = wire(kind)
    read_until(source, 100, instrument, 0.5)
    instrument.close()
    monkeypatch.setattr(instrument, "close", lambda: None)
    with pytest.raises(DeviceError) as caught:
        read_until(source, 10**6)
    assert source.name in str(caught.value)


@pytest.mark.parametrize("kind", ["command", "iio"])
def test_an_input_can_be_left_out(wire, kind):
    instrument, source = wire(kind, channels=["TG1", "-", "TG1.E"])
    assert_the_mines(read_until(source, 900, instrument, 1), 900)


def test_iio_timestamps_show_a_full_buffer(wire):
    board, source = wire("iio")
    before = read_until(source, 500, board, 0.5)
    board.drop(200)
    after = read_until(source, 300, board, 1)
    assert before[-1].segment != after[0].segment
    assert source.counters() == {"overruns": 1}


def test_iio_names_the_inputs_that_there_are(wire):
    with pytest.raises(DeviceError, match=r"no in_accel_x.*in_voltage0, in_voltage1"):
        wire("iio", inputs=["in_accel_x", "b", "c"])


def test_a_hat_starts_again_after_an_overrun(wire):
    hat, source = wire("mcc172")
    before = read_until(source, 500, hat, 0.5)
    hat.advance(12)
    assert source.read(0) + source.read(0) == []
    assert read_until(source, 500, hat, 13)[0].segment != before[0].segment
    assert source.counters() == {"overruns": 1}


def test_a_hat_without_its_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "daqhats", None)
    with pytest.raises(DeviceError, match="pip install daqhats"):
        source_of({"kind": "daqhat", "model": 172, "rate_hz": 1000, "channels": ["A"]}).open()


def test_a_failing_command_is_quoted():
    command = [sys.executable, "-c", "raise SystemExit('Device or resource busy')"]
    with closing(source_of(BOARD | {"channels": ["A"], "command": command})) as source:
        source.open()
        with pytest.raises(DeviceError, match=r"ended \(1\), saying: Device or resource busy"):
            read_until(source, 1)


def test_a_busy_port_says_so(wire):
    instrument, _ = wire("frames")
    with pytest.raises(DeviceError, match="busy"):
        source_of(instrument.source_settings).open()


def test_frames_lost_on_the_line_are_a_gap_of_their_length(wire):
    digitizer, source = wire("frames")
    read_until(source, 490, digitizer, 0.5)
    digitizer.drop(100)
    last = read_until(source, 390, digitizer, 1)[-1]
    np.testing.assert_array_equal(
        last.samples, MINE.counts("TG1", last.first_sample, last.end_sample)
    )
    assert source.counters()["lost_frames"] == 101


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_serial_server(scheme):
    with closing(FrameDigitizer(Converter(MINE, ["TG1"], bits=16))) as digitizer:
        content = digitizer._encode(0, digitizer.converter.take(1000))
        settings = digitizer.source_settings
    opened = threading.Event()

    def serve(listener):
        with listener.accept()[0] as link:
            link.settimeout(0.05)
            writer = type("Writer", (), {"write": staticmethod(link.sendall)})
            telnet = scheme == "rfc2217" and serial.rfc2217.PortManager(
                serial.serial_for_url("loop://"), writer
            )
            while not opened.is_set():
                with suppress(TimeoutError):
                    list(telnet.filter(link.recv(1000)) if telnet else link.recv(1))
            link.settimeout(60)
            link.sendall(b"".join(telnet.escape(content)) if telnet else content)
            link.recv(1)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        port = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
        port += "?timeout=60" * (scheme == "rfc2217")
        with closing(source_of(settings | {"port": port})) as source:
            try:
                source.open()
            finally:
                opened.set()
            assert_the_mines(read_until(source, 990), 990)


def test_seedlink_resumes_with_nothing_lost(wire):
    server, source = wire("seedlink")
    blocks = read_until(source, 1000, server, 1)
    server.hang_up()
    with pytest.raises(DeviceError):
        read_until(source, 10**6)
    blocks += source.close()
    server.advance(3)
    source.open()
    assert_the_mines(blocks + read_until(source, 2000), 3000)
    assert blocks[0].stamp.time_ns == MINE.start_ns


def test_seedlink_says_what_is_not_offered(wire):
    with pytest.raises(DeviceError, match=r"does not offer MQ\.NONE"):
        wire("seedlink", streams=["MQ.NONE"])
    settings = {"kind": "seedlink", "host": "127.0.0.1", "port": free_port(), "streams": ["A.B"]}
    with pytest.raises(DeviceError, match="refused"):
        source_of(settings).open()


def test_obspys_client_reads_the_seedlink_simulator():
    with closing(SeedLinkDigitizer(Converter(MINE, ["TG2"]))) as server:
        client = SeedLinkConnection(timeout=60)
        client.set_sl_address(f"127.0.0.1:{server.port}")
        client.add_stream("MQ", "TG2", "GPZ", seqnum=-1, timestamp=None)
        feed = threading.Thread(
            target=lambda: eventually(lambda: server.has_reader) and server.advance(1)
        )
        feed.start()
        trace = client.collect().get_trace()
        feed.join()
        client.disconnect()
    assert trace.stats.starttime == UTCDateTime(ns=MINE.start_ns)
    np.testing.assert_array_equal(trace.data, MINE.counts("TG2", 0, len(trace))[0])


FRAMES = {"kind": "frames", "port": "p", "sync": "AA", "frame_bytes": 7, "samples_at": 1}
FRAMES |= {"format": "S16_BE", "rate_hz": 1000, "channels": ["A", "B", "IRIG-B"]}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (BOARD | {"channels": ["A", "A.z"]}, "A.Z is there twice"),
        (BOARD | {"channels": ["IRIG", "IRIG-B"]}, "one time code"),
        (BOARD | {"channels": ["IRIG-B"], "rate_hz": 200}, "IRIG-B needs 500"),
        (BOARD | {"channels": ["A"], "format": "int"}, "S16_LE"),
        (FRAMES | {"sync": "G"}, "hexadecimal"),
        (FRAMES | {"checksum": "sum8"}, "must lie apart"),
        (FRAMES | {"baud": 57_600}, "70000 baud"),
    ],
)
def test_wrong_settings(settings, words):
    with pytest.raises(ValidationError, match=words):
        source_of(settings)
