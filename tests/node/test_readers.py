"""Devices that fail, as the node and `node check` meet them."""

import json
import threading
import time
from contextlib import closing

import zmq
from pydantic import TypeAdapter

from minequake.core.site import load_site
from minequake.firmware_bridge.sources import SourceSettings
from minequake.hil.ad_boards import PipedBoard
from minequake.hil.clocks import Clock, Converter
from minequake.hil.das import interrogator
from minequake.hil.das.cable import Cable
from minequake.hil.das.recording import FibreRecording
from minequake.hil.frame_digitizer import FrameDigitizer
from minequake.hil.irig_signal import IrigSignal
from minequake.hil.scenario import Scenario
from minequake.hil.wiring import wired_mine
from minequake.node.check import check_node
from minequake.node.readers import Inbox, Reader
from minequake.node.settings import NodeSettings
from support.commands import eventually, minequake
from support.fibres import site_with
from support.signals import noise, pipeline, run


def quiet_mine(kind):
    return wired_mine(Scenario(instruments=(kind,), events={"per_minute": 0}))


def test_an_unplugged_port_is_reported_reopened_and_recorded_as_a_gap(tmp_path):
    converter = Converter(quiet_mine("frames"), ["TG2"], Clock(0, 100), IrigSignal("B", 0), 16)
    link, stop, blocks = tmp_path / "tty", threading.Event(), []

    def plug_in_until(time_s):
        with closing(FrameDigitizer(converter)) as digitizer:
            link.symlink_to(digitizer.source_settings["port"])
            eventually(lambda: digitizer.has_reader and "no samples" in reader.health().problem)

            def heard():
                digitizer.advance(time_s)
                blocks.extend(inbox.take())
                end_ns = blocks[-1].traces()[0].end_ns if blocks else 0
                return end_ns > converter.mine.time_ns(time_s - 0.01)

            eventually(heard)
            link.unlink()
        eventually(lambda: "Check the cable" in reader.health().problem)

    with closing(FrameDigitizer(converter)) as like:
        table = like.source_settings | {"port": str(link), "silent_s": 2}
    with closing(Inbox()) as inbox:
        reader = Reader.of(TypeAdapter(SourceSettings).validate_python(table), inbox, stop)
        reader.start()
        try:
            eventually(lambda: reader.health().problem.startswith("no such port"))
            plug_in_until(3.5)
            converter.taken += 2000
            plug_in_until(9)
        finally:
            stop.set()
            reader.join()
    stage = pipeline()
    assert run(blocks, stage) == []
    (gap,) = stage.take_gaps()
    assert abs(gap.end_ns - gap.start_ns - 2e9) < 5e6


class FaultyBoard(PipedBoard):
    def _encode(self, first, counts):
        counts[1] = 7
        counts[2] = (counts[2] * 100).clip(-3000, 3000) + counts[0] * (abs(counts[2]) < 25)
        return super()._encode(first, counts)


def test_check_shows_rate_noise_clipping_and_clock_and_one_fault_hides_no_other(tmp_path):
    mine = quiet_mine("command")
    site = mine.write_site(tmp_path)
    converter = Converter(mine, ["TG1"], Clock(0, 100), IrigSignal())
    absent = {"kind": "gcf", "port": str(tmp_path / "absent")}
    with closing(FaultyBoard(converter, tmp_path)) as board:
        settings = NodeSettings(name="n", site=site, sources=[board.source_settings, absent])

        def feed():
            eventually(lambda: board.has_reader)
            while board.advance(4) or board.backed_up:
                time.sleep(0.005)

        feeder = threading.Thread(target=feed)
        feeder.start()
        report = check_node(settings, load_site(site), 6)
        feeder.join()
    rows = {row[0]: row for row in report.rows}
    assert abs(float(rows["TG1.Z"][1]) - 4000.4) < 0.05
    assert 15 < float(rows["TG1.Z"][2]) < 25
    assert rows["TG1.Z"][3:5] == ("no", "locked")
    assert (rows["TG1.N"][2], rows["TG1.E"][3]) == ("dead", "yes")
    assert len(report.problems) == 3
    assert "absent: no such port" in str(report)


def test_check_shows_a_fibre_as_one_row_and_leaves_its_files_alone(tmp_path):
    cable = Cable(channels=40, rate_hz=500.0)
    recording = FibreRecording(quiet_mine("command"), cable)
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        address = f"tcp://127.0.0.1:{publisher.bind_to_random_port('tcp://127.0.0.1')}"
        sources = [
            {"kind": "optodas", "address": address, "fibre": "F1"},
            {"kind": "das-folder", "folder": tmp_path, "ledger": tmp_path / "l", "fibre": "F2"},
        ]
        messages = [interrogator.header_message(cable), interrogator.data_message(recording, 0)]

        def publish():
            if publisher.poll(60_000):
                for message in messages:
                    publisher.send(message)

        feeder = threading.Thread(target=publish)
        feeder.start()
        settings = NodeSettings(name="n", site=tmp_path, sources=sources)
        report = check_node(settings, site_with(cable.settings), 2)
        feeder.join()
    ((name, rate, noise, *_),) = report.rows
    assert (name[:4], rate, float(noise) > 0, report.problems) == ("F1 (", "500.000", True, [])
    assert not any(tmp_path.iterdir())


def test_check_names_a_time_code_that_has_not_come_by_its_end(tmp_path):
    site = quiet_mine("command").write_site(tmp_path)
    (tmp_path / "raw").write_bytes(noise(2, 1).astype("<i2").tobytes())
    source = {"kind": "command", "command": ["tail", "-c", "+1", "-f", str(tmp_path / "raw")]}
    source |= {"format": "S16_LE", "rate_hz": 1000, "channels": ["MG1", "IRIG"]}
    report = check_node(NodeSettings(name="n", site=site, sources=[source]), load_site(site), 2)
    assert "no time code is found" in str(report)


def test_the_check_command_fails_on_a_silent_source(tmp_path):
    quiet_mine("command").write_site(tmp_path)
    source = {"kind": "command", "command": ["sleep", "60"], "format": "S16_LE", "rate_hz": 500}
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in source.items())
    text = f'name = "n"\nsite = "site.toml"\n[[sources]]\nchannels = ["MG1"]\n{"".join(lines)}'
    (tmp_path / "node.toml").write_text(text)
    result = minequake("node", "check", tmp_path / "node.toml", "--seconds", 1)
    assert (result.returncode, "sleep 60: no samples came" in result.stdout) == (1, True)
    assert not (tmp_path / "spool.db").exists()
