"""The spool and the uplink, against a bare ROUTER socket."""

import random
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
import zmq

from minequake.core.blocks import Trace
from minequake.core.errors import InputError
from minequake.core.messages import Acknowledgement, Delivery, Heartbeat, Lane, Window
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.core.wire import decode, encode
from minequake.node.spool import Spool
from minequake.node.uplink import Uplink
from support.commands import eventually
from support.needs import free_port

HUBS = ["tcp://127.0.0.1:1", "tcp://127.0.0.1:2"]


def picks(*times_ns):
    return [Pick("A", "P", time_ns) for time_ns in times_ns]


def window():
    return Window("A", Trace(StreamId("", "A", "", "Z"), 0, 1000, np.zeros(50_000, np.float32)))


def owed(spool, hub):
    return [decode(item.body).time_ns for item in spool.pending(hub, Lane.URGENT, 0, 2**62, 10**6)]


class TestSpool:
    def test_each_hub_has_its_own_cursor_across_restarts(self, tmp_path):
        with closing(Spool(tmp_path / "s.db", HUBS)) as spool:
            spool.append(picks(1, 2, 3))
            spool.acknowledge(HUBS[0], [(Lane.URGENT, 0), (Lane.URGENT, 2), (Lane.URGENT, 2)])
            identity = spool.id
        with closing(Spool(tmp_path / "s.db", HUBS)) as spool:
            assert [owed(spool, hub) for hub in HUBS] == [[2], [1, 2, 3]]
            assert [spool.backlog(hub) for hub in HUBS] == [1, 3]
            assert spool.id == identity

    def test_sequence_numbers_never_repeat_after_it_has_emptied_or_gone_back_in_time(
        self, tmp_path
    ):
        def deliver_one():
            with closing(Spool(path, HUBS[:1])) as spool:
                spool.append(picks(1))
                (item,) = spool.pending(HUBS[0], Lane.URGENT, 0, 2**62, 1)
                spool.acknowledge(HUBS[0], [(Lane.URGENT, item.sequence)])
            return item.sequence

        random.seed(0)
        path = tmp_path / "s.db"
        sequences, image = [deliver_one()], path.read_bytes()
        sequences += [deliver_one(), deliver_one()]
        path.write_bytes(image)
        sequences += [deliver_one(), deliver_one()]
        assert len(set(sequences)) == 5
        with closing(sqlite3.connect(tmp_path / "s.db")) as database:
            assert database.execute("SELECT count(*) FROM records").fetchone() == (0,)

    def test_a_hub_that_moves_is_still_owed_the_backlog(self, tmp_path):
        with closing(Spool(tmp_path / "s.db", HUBS[:1])) as spool:
            spool.append(picks(1, 2))
        with closing(Spool(tmp_path / "s.db", HUBS[1:])) as spool:
            assert owed(spool, HUBS[1]) == [1, 2]

    def test_every_commit_is_synced(self, tmp_path):
        with closing(Spool(tmp_path / "s.db", HUBS)) as spool:
            assert spool._db.execute("PRAGMA synchronous").fetchone() == (2,)

    def test_a_newer_format_is_refused_untouched(self, tmp_path):
        path = tmp_path / "s.db"
        Spool(path, HUBS).close()
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 99")
        before = path.read_bytes()
        with pytest.raises(InputError, match=r"format 99.*Upgrade"):
            Spool(path, HUBS)
        assert path.read_bytes() == before


class Link:
    def __init__(self, folder):
        self.context, self.address = zmq.Context(), f"tcp://127.0.0.1:{free_port()}"
        self.spool = Spool(folder / "s.db", [self.address])
        self.uplink = Uplink(self.context, self.address, "node", self.spool)
        self.heard = []

    def start_hub(self):
        self.hub = self.context.socket(zmq.ROUTER)
        self.hub.bind(self.address)

    def turn(self, acknowledge=True):
        """One turn of both loops. Returns every pick time and window that the hub has had."""
        self.uplink.receive()
        self.uplink.send()
        while self.hub.poll(10):
            peer, data = self.hub.recv_multipart()
            self.heard.append(message := decode(data))
            if acknowledge and isinstance(message, Delivery):
                keys = tuple((item.lane, item.sequence) for item in message.items)
                self.hub.send_multipart([peer, encode(Acknowledgement(message.spool, keys))])
        items = [item for m in self.heard if isinstance(m, Delivery) for item in m.items]
        return [getattr(decode(item.body), "time_ns", "window") for item in items]


@pytest.fixture
def link(tmp_path):
    link = Link(tmp_path)
    yield link
    link.context.destroy(linger=0)
    link.spool.close()


class TestUplink:
    def test_fresh_picks_go_before_a_backlog_and_picks_before_waveforms(self, link):
        link.spool.append([window()] * 20 + picks(*range(2000)))
        link.start_hub()
        assert eventually(link.turn)[0] == 0
        link.spool.append(picks(777_777))
        eventually(lambda: link.turn() and not link.spool.backlog(link.address))
        order = link.turn()
        assert order.index(777_777) < order.index(1999)
        assert order[-1] == "window"
        assert len(order) == 2021

    def test_what_is_not_acknowledged_is_sent_again(self, link):
        link.start_hub()
        link.spool.append(picks(5))
        eventually(lambda: link.turn(acknowledge=False) == [5, 5])
        assert link.spool.backlog(link.address) == 1

    def test_a_heartbeat_never_vouches_for_an_unacknowledged_pick(self, link):
        link.start_hub()
        link.spool.append(picks(5))
        eventually(lambda: link.turn(acknowledge=False))
        link.uplink.beat(("A",), picked_until_ns=100)
        eventually(lambda: link.turn(False) and Heartbeat("node", ("A",), 5, 1) in link.heard)

    def test_closing_with_no_hub_does_not_hang_and_keeps_the_records(self, link):
        link.spool.append(picks(5))
        link.uplink.send()
        link.uplink.beat((), None)
        started = time.monotonic()
        link.uplink.close()
        link.context.term()
        assert time.monotonic() - started < 30
        assert owed(link.spool, link.address) == [5]
