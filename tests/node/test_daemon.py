import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import zmq

from minequake.core.errors import DeviceError
from minequake.core.messages import Delivery
from minequake.core.picks import Pick
from minequake.core.wire import decode
from minequake.firmware_bridge.sources import make_source
from minequake.hil.gcf_digitizer import GcfDigitizer
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.node.readers import Inbox, Reader
from minequake.node.settings import load_node
from support.commands import daemon, eventually, refusal
from support.needs import free_port
from support.networks import scattered, write_site
from support.signals import block, noise

LIST_IMPORTS_AT_EXIT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from minequake.cli.main import main
main()
"""
NOT_ON_A_NODE = {
    *("pandas", "obspy", "minequake.hub", "fastapi", "uvicorn", "jinja2", "plotly"),
    *("sqlite_utils", "matplotlib", "pyarrow", "openpyxl", "torch"),
}


def node_file(folder, station="S0", port=None, hub=None, extra=""):
    path = folder / "node.toml"
    path.write_text(
        f'name = "n"\nsite = "site.toml"\nhubs = ["{hub or f"tcp://127.0.0.1:{free_port()}"}"]\n'
        f'[[sources]]\nkind = "gcf"\nport = "{port or folder / "absent"}"\n'
        f'station = "{station}"\n{extra}'
    )
    return path


def test_a_live_node_picks_without_the_heavy_libraries(tmp_path):
    mine = Mine(Scenario(events={"per_minute": 0}))
    quake = mine.place(5.0, x=500, y=100, z=-220, mw=0.5)
    mine.write_site(tmp_path)
    with (
        zmq.Context() as context,
        context.socket(zmq.ROUTER) as hub,
        closing(GcfDigitizer(mine, "MG1")) as digitizer,
    ):
        address = f"tcp://127.0.0.1:{hub.bind_to_random_port('tcp://127.0.0.1')}"
        file = node_file(tmp_path, "MG1", digitizer.source_settings["port"], address)
        command = [sys.executable, "-c", LIST_IMPORTS_AT_EXIT, "node", "run", str(file)]
        node = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            eventually(lambda: digitizer.has_reader and hub.poll(0))
            clock = iter(range(10**6))

            def first_pick():
                digitizer.advance(min(next(clock) * 0.25, 12))
                message = decode(hub.recv_multipart()[1]) if hub.poll(0) else None
                items = message.items if isinstance(message, Delivery) else ()
                return next((r for i in items if isinstance(r := decode(i.body), Pick)), None)

            pick = eventually(first_pick)
        finally:
            node.terminate()
            modules = set(node.communicate(timeout=60)[0].split())
    assert pick.time_ns == pytest.approx(mine.arrival_ns(quake, "MG1"), abs=3e6, rel=0)
    assert node.returncode == 0
    assert "minequake.node.daemon" in modules
    assert not modules & NOT_ON_A_NODE


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"station": "XX"}, ["sources[1]", "'XX'", "stations.csv"]),
        ({"extra": "buad = 9600"}, ["sources[1].buad", "Did you mean 'baud'"]),
        ({"extra": '[[sources]]\nkind = "gcf"\nport = "b"\nstation = "s0"'}, ["both name"]),
        ({"hub": "surface"}, ["hubs[1]", "tcp://HOST:PORT"]),
    ],
)
def test_a_wrong_setting_stops_the_start(tmp_path, options, words):
    write_site(scattered(), tmp_path)
    message = refusal("node", "run", node_file(tmp_path, **options))
    assert all(word in message for word in ["node.toml", *words])


def test_two_nodes_cannot_share_a_spool(tmp_path):
    write_site(scattered(), tmp_path)
    file = node_file(tmp_path)
    with daemon("node", "run", file):
        eventually((tmp_path / "spool.db").exists)
        assert "in use by another node" in refusal("node", "run", file)


class Flaky:
    """Absent at first, and then gives three blocks at once."""

    name, opened = "flaky", 0

    def open(self):
        self.opened += 1
        if self.opened == 1:
            raise DeviceError("It is unplugged.")
        self.reads = iter([[replace(block(noise()), received_ns=1)] * 3])

    def read(self, timeout_s):
        return next(self.reads, None)

    def close(self):
        return []

    def counters(self):
        return {}


def test_a_reader_tries_again_and_never_waits_for_a_full_queue():
    with closing(Inbox(most_bytes=noise().nbytes)) as inbox:
        reader = Reader(Flaky(), inbox, threading.Event())
        reader.start()
        reader.join(60)
        assert len(inbox.take()) == 1
        assert reader.health().counters == {"overflowed_blocks": 2}


def test_files_leave_room_in_the_queue_for_instruments():
    filed = block(noise())
    with closing(Inbox(most_bytes=filed.samples.nbytes)) as inbox:
        assert [inbox.offer(filed), inbox.offer(filed)] == [True, False]
        assert inbox.offer(replace(filed, received_ns=1))


@pytest.mark.parametrize("name", ["ad_board", "serial", "other_systems"])
def test_the_example_nodes_load(name):
    settings, _ = load_node(Path(__file__).parents[2] / "examples" / "nodes" / f"{name}.toml")
    assert all(make_source(source).name for source in settings.sources)
