"""Keys and limits, between a real uplink or a bare socket and the hub's ingest."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import zmq

from minequake.core.keys import create_key, public_key, read_secret_key
from minequake.core.picks import Pick
from minequake.core.wire import MAX_MESSAGE_BYTES
from minequake.hub.access.enrolling import enrol_node, retire_node
from minequake.hub.access.rates import MESSAGES_PER_S, RateLimit
from minequake.hub.access.roll import Roll
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.engine import HubEngine
from minequake.hub.ingest import Ingest
from minequake.hub.listener import Listener
from minequake.hub.location.network import Network
from minequake.node import uplink as uplink_module
from minequake.node.spool import Spool
from minequake.node.uplink import Uplink
from support.commands import eventually, minequake, refusal
from support.needs import free_port
from support.networks import scattered, write_site


@pytest.fixture
def hub(tmp_path):
    address, hub_key = f"tcp://127.0.0.1:{free_port()}", create_key(tmp_path / "hub.key")
    with ExitStack() as stack:

        def own(thing):
            return stack.enter_context(closing(thing))

        context = stack.enter_context(zmq.Context())
        catalog, roll = own(Catalog.open(tmp_path, create=True)), own(Roll(tmp_path))
        listener = own(Listener(context, address, tmp_path / "hub.key", tmp_path))
        ingest = Ingest(listener, catalog, HubEngine(Network(scattered()), catalog))
        uplinks = []

        def node(name, *, enrolled=("S1",), keyed=True, enrolled_as=None):
            key = create_key(tmp_path / f"{name}.key")
            if enrolled:
                roll.enrol(enrolled_as or name, key, enrolled)
            spool = own(Spool(tmp_path / f"{name}.db", [address]))
            keys = (read_secret_key(tmp_path / f"{name}.key"), hub_key) if keyed else None
            uplinks.append(own(Uplink(context, address, name, spool, keys)))
            return SimpleNamespace(spool=spool, key=key, uplink=uplinks[-1])

        def until(look):
            def turn():
                for uplink in uplinks:
                    uplink.receive()
                    uplink.send()
                ingest.receive(10)
                return look()

            return eventually(turn)

        def times():
            return [pick.time_ns for pick in catalog.picks.all()]

        yield SimpleNamespace(
            node=node,
            until=until,
            times=times,
            roll=roll,
            receipts=catalog.receipts,
            nodes=catalog.nodes,
        )


@pytest.mark.parametrize(
    ("stranger", "reason"),
    [
        ({"enrolled": None}, "an unlisted key"),
        ({"keyed": False}, "no key, or the wrong one for this hub"),
        ({"enrolled_as": "south"}, "the key of south under another name"),
    ],
)
def test_a_stranger_is_refused_and_counted_and_others_go_on(hub, stranger, reason):
    good, bad = hub.node("north"), hub.node("stranger", **stranger)
    bad.spool.append([Pick("S1", "P", 666)])
    hub.until(lambda: reason in hub.receipts.refusals())
    good.spool.append([Pick("S1", "P", 1)])
    assert hub.until(hub.times) == [1]


def test_a_revoked_key_is_refused_while_connected_and_loses_nothing(hub, tmp_path):
    node = hub.node("north")
    node.spool.append([Pick("S1", "P", 1)])
    hub.until(lambda: node.uplink.beat((), None) or (hub.times() and hub.nodes.all()))
    (tmp_path / "hub.toml").write_text('site = "site.toml"\ndata = "."\n')
    with ThreadPoolExecutor() as pool:
        retiring = pool.submit(retire_node, tmp_path / "hub.toml", "north")
        hub.until(lambda: node.uplink.beat((), None) or retiring.done())
    hub.until(lambda: node.uplink.beat((), None) or "a revoked key" in hub.receipts.refusals())
    node.spool.append([Pick("S1", "P", 2)])
    before = hub.receipts.refusals()["a revoked key"]
    hub.until(lambda: hub.receipts.refusals()["a revoked key"] > before)
    assert (hub.times(), hub.nodes.all()) == ([1], [])
    hub.roll.enrol("north", node.key, ["S1"])
    hub.until(lambda: hub.times() == [1, 2])


def test_a_node_enrolled_after_it_was_refused_gets_in(hub, monkeypatch):
    monkeypatch.setattr(uplink_module, "_RECONNECT_S", 1.0)
    node = hub.node("north", enrolled=None)
    node.spool.append([Pick("S1", "P", 1)])
    hub.until(hub.receipts.refusals)
    hub.roll.enrol("north", node.key, ["S1"])
    assert hub.until(hub.times) == [1]


def test_a_node_speaks_only_for_its_own_stations(hub):
    hub.node("north", enrolled=["S1*"]).spool.append([Pick("S2", "P", 2), Pick("S10", "P", 10)])
    assert hub.until(hub.times) == [10]
    assert hub.receipts.set_aside_count() == 1


def test_malformed_and_oversized_messages_are_counted_and_block_nothing(hub):
    node = hub.node("north")
    hub.until(lambda: node.uplink.socket.poll(0, zmq.POLLOUT))
    for data in (b"\xc1", bytes(MAX_MESSAGE_BYTES + 1)):
        node.uplink.socket.send(data)
    node.spool.append([Pick("S1", "P", 1)])
    assert hub.until(hub.times) == [1]
    assert hub.receipts.set_aside_count() == 2


def test_a_flood_is_cut_to_the_limit_and_spares_other_peers():
    limit = RateLimit()
    admitted = sum(limit.admits(b"flood", 100, n / 10_000) for n in range(100_000))
    assert admitted == pytest.approx(12 * MESSAGES_PER_S, rel=0.01)
    assert limit.admits(b"quiet", 100, 10)


def test_the_commands(tmp_path):
    write_site(scattered(), tmp_path)
    hub, key = tmp_path / "hub.toml", tmp_path / "north.key"
    hub.write_text('site = "site.toml"\n')
    public = minequake("key", "create", key).stdout.strip()
    assert public == public_key(read_secret_key(key))
    assert key.stat().st_mode & 0o077 == 0
    assert "exists already" in refusal("key", "create", key)
    assert "'XX'" in refusal("key", "enrol", hub, "north", public, "--stations", "XX")
    minequake("key", "enrol", hub, "north", public, "--stations", "s1, S2")
    assert minequake("key", "list", hub).stdout.split() == ["north", public, "S1,S2"]
    assert minequake("key", "revoke", hub, "north").returncode == 0
    assert "It knows: none" in refusal("key", "revoke", hub, "north")


def test_a_pattern_that_matches_no_station_is_warned_of(tmp_path, caplog):
    write_site(scattered(), tmp_path)
    (tmp_path / "hub.toml").write_text('site = "site.toml"\n')
    enrol_node(tmp_path / "hub.toml", "north", "a" * 64, ["S1*", "s2*", "F1@*"])
    assert [message.split()[0] for message in caplog.messages] == ["'s2*'"]
