from contextlib import closing
from types import SimpleNamespace

import msgpack
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.messages import Delivery, Gap, Health, Heartbeat, Lane, Request, Spooled
from minequake.core.picks import Pick
from minequake.core.wire import decode, encode
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.ingest import Ingest
from minequake.hub.listener import Listener
from minequake.hub.location.network import Network
from support.needs import free_port
from support.networks import scattered

PICK = encode(Pick("S1", "P", 5))


@pytest.fixture
def hub(tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    with Catalog.open(tmp_path, create=True) as catalog, zmq.Context() as context:
        engine = HubEngine(Network(scattered()), catalog)
        listener = Listener(context, address)
        ingest = Ingest(listener, catalog, engine)
        with closing(listener), context.socket(zmq.DEALER) as node:
            node.setsockopt(zmq.RCVTIMEO, 30_000)
            node.connect(address)

            def send(data):
                node.send(data)
                ingest.receive(30_000)

            yield SimpleNamespace(catalog=catalog, ingest=ingest, node=node, send=send)


def delivery(*bodies, spool="spool"):
    items = tuple(Spooled(Lane.URGENT, n, body) for n, body in enumerate(bodies))
    return encode(Delivery("node", spool, items))


def test_a_repeat_is_acknowledged_and_not_stored_again_unless_the_spool_is_new(hub):
    for spool, time_ns in (("old", 1), ("old", 2), ("new", 3)):
        hub.send(delivery(encode(Pick("S1", "P", time_ns)), spool=spool))
        assert decode(hub.node.recv()).keys == ((Lane.URGENT, 0),)
    assert [pick.time_ns for pick in hub.catalog.picks.all()] == [1, 3]


def test_nothing_is_acknowledged_unless_it_was_committed(hub):
    hub.catalog.connection.execute("PRAGMA query_only = ON")
    with pytest.raises(Exception, match="readonly"):
        hub.send(delivery(PICK))
    assert not hub.node.poll(200)
    assert hub.catalog.connection.execute("PRAGMA synchronous").fetchone() == (2,)


def test_unusable_messages_are_set_aside_and_block_nothing(hub):
    newer = msgpack.packb({"version": 99, "kind": "pick"})
    hub.send(b"\xc1 line noise")
    hub.send(delivery(newer, PICK))
    assert len(decode(hub.node.recv()).keys) == 2
    assert (hub.catalog.receipts.set_aside_count(), hub.catalog.picks.count()) == (2, 1)
    assert (newer,) in hub.catalog.connection.execute("SELECT body FROM set_aside").fetchall()


def test_a_request_goes_to_the_node_that_has_the_station(hub):
    hub.send(encode(Heartbeat("node", ("S1",), 7, 0)))
    for station in ("S2", "S1"):
        hub.ingest.ask(Request(station, 1, 3, 2, 0.1))
    assert decode(hub.node.recv()).station == "S1"


def test_a_node_that_stops_beating_goes_silent(hub):
    hub.send(encode(Heartbeat("node", ("S1",), 7, 0)))
    (node,) = hub.catalog.nodes.all()
    assert [node.is_silent(node.heard_ns + s * 10**9) for s in (1, 10)] == [False, True]


def test_old_health_from_a_backlog_keeps_its_gaps_and_hides_no_newer_report(hub):
    old = Health(1, gaps=(Gap("S1", 1, 2),), flags=("old",))
    hub.send(delivery(encode(Health(2, flags=("new",))), encode(old)))
    assert hub.catalog.nodes.all()[0].health.flags == ("new",)
    assert hub.catalog.connection.execute("SELECT stream FROM gaps").fetchall() == [("S1",)]


@given(st.lists(st.integers(0, 20), max_size=60))
def test_receipts_know_each_key_once_in_any_order(tmp_path_factory, sequences):
    with (
        Catalog.open(tmp_path_factory.mktemp("hub"), create=True) as catalog,
        catalog.transaction(),
    ):
        sequences = [*sequences, *range(21)]
        news = [catalog.receipts.is_new("n", "s", Lane.BULK, number) for number in sequences]
        assert news == [number not in sequences[:n] for n, number in enumerate(sequences)]
        assert catalog.connection.execute("SELECT first, last FROM receipts").fetchall() == [
            (0, 20)
        ]


def test_a_node_that_can_spool_nothing_says_why_in_its_heartbeat(hub):
    hub.send(encode(Heartbeat("node", (), None, 0, "the disk is full")))
    assert hub.catalog.nodes.all()[0].health.flags == ("the disk is full",)
    hub.send(encode(Heartbeat("node", ("S1",), 5, 0)))
    assert hub.catalog.nodes.all()[0].health is None
