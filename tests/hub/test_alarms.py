"""Which causes raise an alarm, and that each raises one."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from minequake.core.errors import InputError
from minequake.core.events import EventType
from minequake.hub.access.roll import Roll
from minequake.hub.accounts import Accounts
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.catalog.catalog import Catalog
from support.alarms import EAST, WEST, S, alarm_bench, solution


@pytest.fixture
def bench(tmp_path):
    with alarm_bench(tmp_path) as bench:
        assert bench.run() == []
        yield bench


def add(bench, energy_j, age_s=0, **more):
    return bench.catalog.events.add(solution(bench.now_ns - age_s * S, energy_j, **more))


def revise(bench, event, **changes):
    return bench.catalog.events.revise(event, replace(event.solution, **changes))


def test_a_large_event_raises_one_alarm_through_revisions_and_restarts(bench):
    event = add(bench, None)
    assert bench.run() == []
    event = revise(bench, event, size=solution(0, 2e6).size)
    (alarm,) = bench.run()
    assert alarm.title == "Large event in =East: 2e6 J"
    assert (alarm.hub, alarm.zone, alarm.event_id) == ("surface-1", EAST, event.id)
    bench.restart()
    revise(bench, event, size=solution(0, 5e6).size)
    assert bench.run() == []
    assert "5e6 J" in bench.store.get(alarm.id).update_text
    assert bench.queued("large_event") == [alarm.title]


def test_a_zone_has_its_own_size_and_a_clipped_event_is_given_the_doubt(bench):
    add(bench, 2e4, x=700)
    add(bench, 2e4, x=200)
    add(bench, 2e5, x=700, lower_bound=True)
    add(bench, 2e6, x=1500)
    assert [alarm.title for alarm in bench.run()] == [
        "Large event in West <b>: 2e4 J",
        "Possibly large event in =East: at least 2e5 J",
        "Large event: 2e6 J",
    ]


def test_history_blasts_noise_and_old_reviews_raise_none(bench):
    for kind in (EventType.BLAST, EventType.NOISE, EventType.OUTSIDE, EventType.RETRACTED):
        add(bench, 1e9, event_type=kind)
    revise(bench, add(bench, 1e9, author="imported"), author="Reviewer")
    old = add(bench, 10, age_s=3 * 86_400)
    assert bench.run() == []
    revise(bench, old, size=solution(0, 1e9).size, author="Reviewer")
    assert bench.run() == []


def test_a_review_of_a_fresh_event_and_a_late_backlog_do_raise_one(bench):
    blast = add(bench, 1e7, event_type=EventType.BLAST)
    assert bench.run() == []
    revise(bench, blast, event_type=EventType.SEISMIC, author="Reviewer")
    late = add(bench, 1e7, age_s=3 * 86_400)
    assert [alarm.event_id for alarm in bench.run()] == [blast.id, late.id]


def test_a_blast_that_looks_seismic_for_a_moment_raises_none(bench):
    event = add(bench, 1e7)
    bench.watcher.step(bench.catalog.events.versions(event.id)[0].created_ns + S, bench.free_bytes)
    revise(bench, event, event_type=EventType.BLAST)
    assert bench.run() == []
    assert bench.store.count_open() == 0


def test_an_alarm_is_withdrawn_and_passes_to_the_event_that_takes_its_place(bench):
    event = add(bench, 1e7)
    (alarm,) = bench.run()
    revise(bench, event, event_type=EventType.RETRACTED)
    assert bench.run() == []
    assert bench.store.get(alarm.id).ended_ns
    heir = bench.catalog.events.add(solution(alarm.time_ns + S // 50, 1e7))
    assert bench.run() == []
    assert (bench.store.get(alarm.id).event_id, bench.store.get(alarm.id).ended_ns) == (
        heir.id,
        None,
    )
    starts = [title.split()[0] for title in bench.queued("large_event")]
    assert starts == ["Large", "Withdrawn:", "Reinstated:"]


def test_an_event_that_comes_back_after_its_alarm_was_put_aside_raises_another(bench):
    event = add(bench, 1e7)
    (first,) = bench.run()
    event = revise(bench, event, event_type=EventType.BLAST)
    bench.run()
    bench.store.acknowledge(first.id, "control room", "a blast")
    event = revise(bench, event, event_type=EventType.SEISMIC)
    assert [alarm.event_id for alarm in bench.run()] == [event.id]
    revise(bench, event, type_reason="looked at again")
    assert bench.run() == []
    assert (bench.store.count_open(), bench.store.get(first.id).comment) == (1, "a blast")


def test_old_events_raise_none_at_the_first_start_and_a_new_catalog_is_read_anew(tmp_path):
    with alarm_bench(tmp_path) as bench:
        add(bench, 1e7)
        bench.catalog.connection.execute("UPDATE solutions SET created_ns = 1")
        assert bench.run() == []
        add(bench, 1e7)
        assert len(bench.run()) == 1
    (tmp_path / "catalog.db").unlink()
    with alarm_bench(tmp_path) as bench:
        for _ in range(3):
            add(bench, 1e7)
        assert [alarm.event_id for alarm in bench.run()] == [1, 2, 3]


def test_each_change_of_state_raises_one_and_a_passing_doubt_none(bench):
    bench.states[WEST] = ("high", "")
    (alarm,) = bench.run()
    assert alarm.title == "West <b>: hazard is high (was low)"
    assert "A reason.\nResponse: Do so." in alarm.text
    bench.restart()
    bench.states = {WEST: ("unknown", "high"), EAST: ("unknown", "")}
    assert bench.run(30) == []
    bench.states = {WEST: ("high", ""), EAST: ("low", "")}
    assert bench.run(90) == []
    bench.states = {WEST: ("unknown", "severe"), EAST: ("unknown", "")}
    assert [a.title for a in bench.run()] == [
        "West <b>: hazard is unknown, at least severe (was high)"
    ]
    bench.states[WEST] = ("severe", "")
    assert [a.title for a in bench.run(200)] == ["=East: hazard is unknown (was low)"]
    bench.states = {WEST: ("low", ""), EAST: ("low", "")}
    assert [a.title[-13:] for a in bench.run()] == [" (was severe)", "(was unknown)"]


def test_a_zone_that_stays_unknown_tells_each_rise_and_fall_once(bench):
    bench.states[EAST] = ("unknown", "")
    assert len(bench.run(70)) == 1
    for _ in range(2):
        bench.states[EAST] = ("unknown", "high")
        assert [a.title for a in bench.run(70)] == [
            "=East: hazard is unknown, at least high (was unknown)"
        ]
        bench.states[EAST] = ("unknown", "")
        assert [a.title for a in bench.run(70)] == ["=East: hazard is unknown (was high)"]


def test_a_rule_that_is_released_while_a_zone_is_unknown_can_raise_another(bench):
    bench.states[EAST] = ("high", "")
    bench.run()
    titles = []
    for at_least in ("high", "", "high"):
        bench.states[EAST] = ("unknown", at_least)
        titles += [alarm.title.removeprefix("=East: hazard is ") for alarm in bench.run(70)]
    assert titles == [
        "unknown, at least high (was high)",
        "unknown (was unknown, at least high)",
        "unknown, at least high (was unknown)",
    ]


def test_a_state_that_is_already_raised_at_the_first_start_is_told(tmp_path):
    with alarm_bench(tmp_path) as bench:
        bench.states = {WEST: ("severe", ""), EAST: ("unknown", "")}
        assert [alarm.title for alarm in bench.run(200)] == ["West <b>: hazard is severe"]


def test_lost_monitoring_is_one_alarm_for_the_node_the_network_and_every_zone(bench):
    bench.silent = {"north"}
    bench.states = dict.fromkeys(bench.states, ("unknown", ""))
    assert bench.run(50) == []
    (alarm,) = bench.run(100)
    assert alarm.title == "Monitoring is lost"
    assert "10 of 12 stations are down" in alarm.text
    assert "Node north was last heard" in alarm.text
    bench.restart()
    assert bench.run(100) == []
    bench.silent, bench.states = set(), dict.fromkeys(bench.states, ("low", ""))
    assert bench.run(100) == []
    assert bench.queued("monitoring") == ["Monitoring is lost", "Ended: Monitoring is lost"]
    assert bench.store.get(alarm.id).ended_ns
    assert bench.store.count_open() == 1


def test_a_node_that_keeps_dropping_out_raises_one(bench):
    for _ in range(8):
        bench.silent = {"south"}
        bench.run(40)
        bench.silent = set()
        bench.run(5)
    assert bench.queued("monitoring") == ["Node south is silent"]


def test_a_renamed_node_raises_none(bench):
    bench.nodes["new"] = bench.nodes.pop("south")
    assert bench.run(200) == []


def test_a_disk_that_is_filling_raises_one_before_it_is_full(bench):
    bench.free_bytes = 9 * 10**8
    assert [alarm.title for alarm in bench.run(200)] == ["The hub's disk is nearly full"]


def test_a_stalled_hazard_process_and_a_hub_that_was_down_are_told(bench):
    bench.now_ns += 600 * S
    bench.restart()
    (alarm,) = bench.run(100)
    assert (alarm.title, bool(alarm.ended_ns)) == ("The hub was not running", True)
    bench.states = {}
    assert [alarm.title for alarm in bench.run(300)] == ["Hazard states are not being updated"]


def test_the_first_acknowledgement_stands_while_the_catalog_is_locked(bench):
    add(bench, 1e7)
    with Catalog.open(bench.data) as writer, writer.transaction():
        bench.watcher.step(bench.now_ns + 5 * S, bench.free_bytes)
        assert bench.store.acknowledge(1, "first", "seen").acknowledged_by == "first"
    assert bench.store.acknowledge(1, "second").comment == "seen"
    assert bench.store.acknowledge(2, "first") is None
    assert bench.store.newest(9, only_open=True) == []
    assert bench.store.problems(bench.now_ns) == []
    assert bench.store.problems(bench.now_ns + 60 * S) == ["Alarms are not being checked."]


@pytest.mark.parametrize(
    "opened",
    [AlarmStore.open, lambda data: Accounts.open(data, create=True), lambda d: closing(Roll(d))],
    ids=["alarms", "accounts", "nodes"],
)
def test_a_newer_file_is_refused_and_left_untouched(tmp_path, opened):
    with opened(tmp_path):
        (file,) = tmp_path.glob("*.db")
    with closing(sqlite3.connect(file)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        database.execute("PRAGMA user_version = 99")
    before = file.read_bytes(), file.stat().st_mtime_ns
    with pytest.raises(InputError, match="Upgrade minequake"):
        opened(tmp_path)
    assert (file.read_bytes(), file.stat().st_mtime_ns) == before
