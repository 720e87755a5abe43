"""`hil serve` and a real node, with two ptys as the cable between them."""

import csv
import os
import select
import sqlite3
import threading
import tty
from contextlib import closing, contextmanager, suppress

import pytest

from minequake.core.picks import Pick
from minequake.core.tables import parse_time
from minequake.core.wire import decode
from support.commands import daemon, eventually, refusal
from support.needs import free_port


@contextmanager
def null_modem():
    """The names of its two ports."""
    (left, left_port), (right, right_port) = os.openpty(), os.openpty()
    done = threading.Event()

    def carry():
        while not done.is_set():
            for end in select.select([left, right], [], [], 0.1)[0]:
                with suppress(BlockingIOError):
                    os.write(left + right - end, os.read(end, 65_536))

    for end, port in ((left, left_port), (right, right_port)):
        tty.setraw(port)
        os.set_blocking(end, False)
    carrier = threading.Thread(target=carry)
    carrier.start()
    try:
        yield os.ttyname(left_port), os.ttyname(right_port)
    finally:
        done.set()
        carrier.join()
        for descriptor in (left, right, left_port, right_port):
            os.close(descriptor)


def test_a_node_picks_what_is_served_on_a_serial_port_and_on_sockets(tmp_path):
    scenario, out = tmp_path / "bench.toml", tmp_path / "bench"
    scenario.write_text(
        'duration_s = 300\nnodes = 4\ninstruments = ["gcf", "frames", "seedlink", "command"]\n'
        "events = { per_minute = 30, regular = true, min_mw = 0.2 }\n"
    )
    with (
        null_modem() as (ours, theirs),
        daemon("hil", "serve", scenario, "--out", out, "--serial", ours, "--port", 0) as server,
    ):
        events = eventually(lambda: rows(out / "true-events.csv"))
        first, *others = (path.read_text() for path in sorted(out.glob("node?.toml")))
        assert ours in first
        sources = "".join(text[text.index("[[sources]]") :] for text in others)
        hubs = f'hubs = ["tcp://127.0.0.1:{free_port()}"]\n'
        (out / "all.toml").write_text(hubs + first.replace(ours, theirs) + sources)
        origins_ns = [parse_time(event["time"]) for event in events]

        def stations_that_picked_a_true_event():
            with suppress(sqlite3.Error), closing(sqlite3.connect(spool, uri=True)) as database:
                records = [decode(body) for (body,) in database.execute("SELECT body FROM records")]
                return {
                    pick.station
                    for pick in records
                    if isinstance(pick, Pick) and pick.time_quality in ("locked", "stated")
                    if any(0 < pick.time_ns - origin_ns < 0.2e9 for origin_ns in origins_ns)
                }
            return set()

        spool = f"file:{out / 'node1.db'}?mode=ro"
        with daemon("node", "run", out / "all.toml"):
            eventually(lambda: len(stations_that_picked_a_true_event()) == 14)
    assert server.returncode == 0


def rows(path):
    return path.exists() and list(csv.DictReader(path.read_text().splitlines()[:-1]))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ('faults = [{ kind = "kill", target = "hub", at_s = 1 }]', (), "only the instruments"),
        ("", ("--serial", "no-such-port"), "no-such-port can't be opened"),
        ("", (), "site.toml would be overwritten"),
    ],
)
def test_refusals(tmp_path, text, options, words):
    (tmp_path / "bench.toml").write_text(text)
    if "overwritten" in words:
        (tmp_path / "site.toml").write_text('name = "A real mine"')
    arguments = ("hil", "serve", tmp_path / "bench.toml", "--out", tmp_path, "--port", 0)
    assert words in refusal(*arguments, *options)
