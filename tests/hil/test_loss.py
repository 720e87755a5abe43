"""The audit, on a spool and a catalog that the daemons' own code has written."""

from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.blocks import Trace
from minequake.core.messages import Gap, Health, Lane, Window
from minequake.core.picks import Pick
from minequake.core.streams import StreamId
from minequake.hil import audit
from minequake.hil.deliveries import Deliveries
from minequake.hil.faults.settings import BrokenLink, Unplug
from minequake.hil.gaps import account_for_gaps
from minequake.hil.measures import Measures
from minequake.hil.scenario import Scenario
from minequake.hil.spans import without
from minequake.hil.wiring import Wiring, wired_mine
from minequake.hub.catalog.catalog import Catalog
from minequake.node.spool import Spool

PICKS = [Pick("A1", "P", 10**18 + n) for n in range(3)]
WINDOW = Window("A1", Trace(StreamId("", "A1", "", "Z"), 10**18, 100, np.arange(5000, dtype="f4")))
HEALTH = Health(10**18, gaps=(Gap(".A1..Z", 10**18, 10**18 + 5),))


@pytest.mark.parametrize(
    ("harm", "lost", "repeated"),
    [
        ("SELECT 1", 0, 0),
        (f"DELETE FROM picks WHERE time_ns = {10**18 + 1}", 1, 0),
        ("DELETE FROM gaps", 1, 0),
        ("DELETE FROM windows", 1, 0),
        ("DELETE FROM windows WHERE id = 3", 1, 0),
        ("UPDATE receipts SET first = 2 WHERE lane = 0", 2, 0),
        ("INSERT INTO windows SELECT id + 9, start_ns, end_ns, station, body FROM windows", 0, 1),
    ],
)
def test_a_lost_or_repeated_record_is_counted(tmp_path, harm, lost, repeated):
    spool_path, catalog_path = tmp_path / "spool.db", tmp_path / "catalog.db"
    with closing(Spool(spool_path, ["hub"])) as spool:
        spool.append([*PICKS, HEALTH, WINDOW])
    with Catalog.open(tmp_path, create=True) as catalog:
        catalog.picks.add(PICKS)
        catalog.nodes.report("north", HEALTH, 10**18)
        catalog.windows.add(WINDOW)
        for key in [(Lane.BULK, 0), *((Lane.URGENT, n) for n in range(4))]:
            catalog.receipts.is_new("north", spool.id, *key)
        catalog.connection.execute(harm)
    held, committed = audit.contents_of(catalog_path), audit.committed_to(spool_path)
    assert audit.loss_of(catalog_path, held, spool_path, committed) == audit.Loss(5, lost, repeated)
    assert audit.is_sound(spool_path)
    spool_path.write_bytes(spool_path.read_bytes()[:5000])
    assert not audit.is_sound(spool_path)


def test_a_spool_that_its_node_has_replaced_was_not_sound(tmp_path):
    path = tmp_path / "spool.db"
    path.write_bytes(b"x" * 9000)
    Spool(path, ["hub"]).close()
    assert not audit.is_sound(path)


def test_gaps_are_held_against_what_was_not_sent_and_the_faults():
    faults = [
        Unplug(kind="unplug", target="A1", at_s=10, for_s=5),
        BrokenLink(kind="link_cut", target="node1", at_s=50, for_s=20),
    ]
    unsent, recorded = [(10, 16), (30, 34), (40, 42)], [(9.5, 16), (55, 56), (80, 81)]
    gaps = account_for_gaps(unsent, recorded, [(39, 45)], faults, blanks=[(80, 81)])
    assert (gaps.unrecorded, gaps.unexplained) == ([(30, 34)], [(55, 56)])


def test_a_block_counts_as_sent_when_it_is_first_written_in_whatever_order():
    deliveries = Deliveries()
    for start_s in (0, 3, 1, 3):
        deliveries.note(start_s, start_s + 1)
    assert deliveries.unsent(5) == [(2, 3), (4, 5)]
    assert deliveries.written_at(2.5) is None
    assert deliveries.written_at(3.5) < deliveries.written_at(1.5)


SPANS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


@given(SPANS, SPANS)
def test_spans_subtract_as_sets_do(spans, removed):
    def seconds(spans):
        return {second for span in spans for second in range(*span)}

    assert seconds(without(spans, removed)) == seconds(spans) - seconds(removed)


def test_only_a_fault_of_the_scenario_excuses_samples_that_were_not_read(tmp_path):
    faults = [
        {"kind": "unplug", "target": "MG1", "at_s": 10, "for_s": 5},
        {"kind": "link_cut", "target": "node1", "at_s": 28, "for_s": 10},
    ]
    mine = wired_mine(Scenario(instruments=["command"], faults=faults))
    with ExitStack() as stack:
        wiring = Wiring(mine, tmp_path, stack)
        measures = Measures(SimpleNamespace(mine=mine, wiring=wiring, time_s=0), watcher=None)
        for span in ((0, 10), (20, 30), (40, 60)):
            wiring.digitizers["MG1"].on_sent(*span)
    assert [measures._was_due("MG1", time_s) for time_s in (5, 12, 19, 35)] == [1, 0, 0, 1]
