"""Hazard in a hub: importing, watching the network, and the stored states."""

import time
from dataclasses import replace

import numpy as np
import pytest
import zmq

from minequake.core.errors import InputError
from minequake.core.events import EventType, Origin, Solution
from minequake.core.messages import Heartbeat
from minequake.core.sizes import Size
from minequake.core.wire import encode
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.hazard import board, stored_events
from minequake.hub.hazard.assessor import Assessor
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_files import read_catalogs
from minequake.hub.hazard.history import DAY_NS
from minequake.hub.hazard.importing import import_catalog
from minequake.hub.hazard.watch import Watch
from support.catalogs import at, merged, simulated, steady, write_csv
from support.commands import daemon, eventually, minequake
from support.needs import free_port
from support.networks import scattered, write_site

SECOND = 10**9
RULE = {"state": "high", "indicator": "largest_energy", "hours": 1, "above": 1e9, "hold_hours": 0}
WEST = {"name": "West", "polygon": [(0, 0), (1000, 0), (1000, 4000), (0, 4000)]}
EAST = {"name": "East", "polygon": [(1000, 0), (2000, 0), (2000, 4000), (1000, 4000)]}
CODES = tuple(f"S{n}" for n in range(12))


def load(events, folder, catalog):
    reading = read_catalogs([write_csv(events, folder / "old.csv")], ReadOptions())
    return import_catalog(reading, catalog)


def solution(time_ns, energy_j=2e9):
    return Solution(Origin(time_ns, 900, 2000, -500), Size(energy_j, lower_bound=True))


class Hub:
    """A hub's two hazard parts, on a clock that the test moves."""

    def __init__(self, catalog, **more):
        hazard = {"zones": [WEST, EAST], "rules": [RULE], "responses": {"high": "Withdraw."}}
        self.site = scattered(hazard=hazard | {"large_energy_j": 1e5} | more)
        self.catalog, self.now_ns = catalog, at(20)
        self.restart()

    def restart(self):
        self.watch, self.assessor = (
            Watch(self.site, self.catalog),
            Assessor(self.site, self.catalog),
        )

    def run(self, seconds=1, stations=CODES, lag_s=0):
        for step_s in [*[20] * (seconds // 20), seconds % 20]:
            self.now_ns += step_s * SECOND
            beat = Heartbeat("node", stations, self.now_ns - lag_s * SECOND, 0)
            self.watch.look([beat], False, self.now_ns)
            self.assessor.step(self.now_ns)
        return self.states()

    def states(self):
        return board.current_states(self.catalog, self.site.settings.hazard, self.now_ns)


@pytest.fixture
def catalog(tmp_path):
    with Catalog.open(tmp_path / "data", create=True) as catalog:
        yield catalog


@pytest.fixture
def hub(tmp_path, catalog):
    load(simulated(20), tmp_path, catalog)
    hub = Hub(catalog)
    assert [state.state for state in hub.states()] == ["unknown", "unknown"]
    assert [state.state for state in hub.run(21)] == ["low", "low"]
    return hub


def test_an_import_is_readable_and_adds_each_event_once(tmp_path, catalog):
    events = simulated(4)
    catalog.events.add(solution(int(events.time_ns[0]) + SECOND // 10))
    assert load(events[:100], tmp_path, catalog).added == 99
    counts = load(replace(events, time_ns=events.time_ns + 2_000_000), tmp_path, catalog)
    assert (counts.added, counts.already_there) == (len(events) - 100, 100)
    assert catalog.events.count() == len(events)
    last = catalog.events.newest(1)[0].solution
    assert (last.author, last.origin.x) == ("imported", pytest.approx(events.x[-1]))
    assert last.size.energy_j == pytest.approx(events.energy_j[-1])
    assert catalog.events.add(solution(at(9))).id == len(events) + 1
    back = read_catalogs([tmp_path / "data"], ReadOptions()).rows
    assert back.energy_j[1:-1] == pytest.approx(events.energy_j[1:])
    assert np.flatnonzero(back.lower_bound).tolist() == [0, len(events)]


def test_an_event_changes_its_own_zone_at_once_and_the_state_outlives_a_restart(hub):
    event = hub.catalog.events.add(solution(hub.now_ns))
    west, east = hub.run()
    assert (west.state, west.response, east.state) == ("high", "Withdraw.", "low")
    assert board.current_reentries(hub.catalog, hub.now_ns)[0].event_id == event.id
    hub.restart()
    assert hub.run(25)[0].since_ns == west.time_ns
    hub.catalog.events.revise(event, replace(event.solution, event_type=EventType.NOISE))
    assert hub.run()[0].state == "low"
    history = board.state_history(hub.catalog, "West", west.time_ns - 1, hub.now_ns)
    assert [state.state for state in history] == ["low", "high", "low"]
    assert [state.state for _, state in board.changes_after(hub.catalog, 2)] == ["high", "low"]


def test_probabilities_come_with_their_record_and_stop_when_monitoring_does(hub):
    outlook = board.current_outlook(hub.catalog, "East", hub.now_ns)
    assert 0 < outlook.shift.probability < outlook.day.probability < 1
    assert outlook.day.record.periods == 15 and outlook.day.base_rate > 0
    hub.run(stations=())
    blind = board.current_outlook(hub.catalog, "East", hub.now_ns).day
    assert (blind.probability, blind.reason) == (None, "monitoring is out")


@pytest.mark.parametrize(
    ("fault", "reason"),
    [({"stations": CODES[:8]}, "4 of 12 stations are down (S8,"), ({"lag_s": 500}, "stale data")],
)
def test_lost_stations_or_stale_data_give_unknown_and_an_outage(hub, fault, reason):
    assert hub.run(stations=CODES[:9])[0].state == "low"
    start_ns = hub.now_ns + SECOND
    state = hub.run(**fault)[0]
    assert state.state == "unknown" and reason in state.reasons[0]
    hub.run(60, **fault)
    assert hub.run(25)[0].state == "low"
    (outage,) = hub.catalog.outages.all()
    assert (outage.start_ns, outage.end_ns) == (start_ns, hub.now_ns - 5 * SECOND)


def test_a_stopped_hub_reads_unknown_and_knows_its_own_downtime(hub):
    hub.catalog.events.add(solution(hub.now_ns))
    hub.run(6)
    stopped_ns = hub.now_ns
    hub.now_ns += DAY_NS
    assert [(s.state, s.at_least) for s in hub.states()] == [("unknown", "high"), ("unknown", "")]
    assert board.current_outlook(hub.catalog, "West", hub.now_ns) is None
    hub.restart()
    east = hub.run(25)[1]
    assert east.state == "unknown" and "was monitored" in east.reasons[0]
    (outage,) = hub.catalog.outages.all()
    assert (outage.start_ns, outage.reason) == (stopped_ns, "the hub was not running")
    lapse = board.state_history(hub.catalog, "East", stopped_ns, hub.now_ns)[1]
    assert (lapse.state, lapse.time_ns) == ("unknown", stopped_ns + board.STALE_AFTER_NS)


def test_the_time_between_an_old_catalog_and_the_hubs_start_is_not_quiet(tmp_path, catalog):
    load(simulated(15), tmp_path, catalog)
    assert [state.state for state in Hub(catalog).run(21)] == ["unknown", "unknown"]


@pytest.mark.parametrize("wrong_days", [-100, 100])
def test_a_clock_that_was_wrong_for_a_while_costs_only_that_while(hub, wrong_days):
    right_ns = hub.now_ns
    hub.now_ns += wrong_days * DAY_NS
    assert hub.run(lag_s=wrong_days * 86_400)[0].state == "unknown"
    hub.now_ns = right_ns + 100 * SECOND
    assert hub.run(25)[0].state == "low"
    spans = [(each.start_ns, each.end_ns) for each in hub.catalog.outages.all()]
    ((start_ns, end_ns),) = [span for span in spans if span[1] > at(0) and span[0] < at(21)]
    assert right_ns - 5 * SECOND <= start_ns < end_ns <= hub.now_ns


def test_a_late_event_sets_off_a_rule_with_a_short_window(tmp_path, catalog):
    load(simulated(2, start_ns=at(18)), tmp_path, catalog)
    hub = Hub(catalog, rules=[RULE | {"hours": 0.1, "hold_hours": 4}])
    assert hub.run(21)[0].state == "low"
    catalog.events.add(solution(hub.now_ns - 18 * 60 * SECOND))
    assert hub.run()[0].state == "high"


def test_an_event_that_is_large_for_its_zone_gets_a_reentry(catalog):
    hub = Hub(catalog, zones=[WEST | {"large_energy_j": 1e3}])
    event = catalog.events.add(solution(hub.now_ns, 2e3))
    hub.run()
    assert [each.event_id for each in board.current_reentries(catalog, hub.now_ns)] == [event.id]


def test_zones_with_no_events_do_not_keep_a_later_one_from_its_forecast(tmp_path, catalog):
    empty = [{"name": f"{n}", "polygon": [(0, 0), (1, 0), (1, 1)]} for n in range(3)]
    hub = Hub(catalog, zones=[*empty, EAST], large_energy_j=None)
    hub.run(80)
    load(simulated(8, 10, start_ns=at(12)), tmp_path, catalog)
    hub.run(80)
    assert board.current_outlook(catalog, "East", hub.now_ns).day.probability


def test_an_import_with_an_event_in_the_future_is_refused_whole(tmp_path, catalog):
    events = steady(2)
    events.time_ns[-1] = time.time_ns() + DAY_NS // 3
    with pytest.raises(InputError, match=r"in the future.*--time-zone"):
        load(events, tmp_path, catalog)
    assert (catalog.events.count(), catalog.outages.all()) == (0, [])


def test_the_time_between_two_imports_is_an_outage_until_a_third_fills_it(tmp_path, catalog):
    def outages_after(first_day, last_day):
        load(steady(20).between(at(first_day), at(last_day)), tmp_path, catalog)
        return [(each.start_ns, each.end_ns) for each in catalog.outages.all()]

    assert outages_after(0, 3) == []
    assert outages_after(15, 20) == [(at(3, -0.5), at(15, 0.5))]
    assert outages_after(7, 9) == [(at(3, -0.5), at(7, 0.5)), (at(9, -0.5), at(15, 0.5))]
    assert outages_after(2, 15) == []


def test_another_systems_silence_is_no_outage_where_the_hub_was_watching(tmp_path, catalog):
    Watch(scattered(), catalog).look([], False, at(5))
    load(merged(steady(3), steady(9).between(at(8), at(9))), tmp_path, catalog)
    assert [(each.start_ns, each.end_ns) for each in catalog.outages.all()] == [
        (at(3, -0.5), at(5))
    ]


def test_a_file_that_is_read_with_a_hubs_folder_keeps_its_outages(tmp_path, catalog):
    Watch(scattered(), catalog).look([], False, at(10))
    for day in (10, 15):
        catalog.events.add(solution(at(day, 1)))
    old = write_csv(merged(steady(2), steady(6).between(at(5), at(6))), tmp_path / "old.csv")
    outages = read_catalogs([old, catalog.folder], ReadOptions()).history.outages
    assert [each.end_ns for each in outages] == [at(5, 0.5), at(10, 1)]


def test_a_very_large_catalog_is_held_by_its_newest_weeks(tmp_path, catalog, monkeypatch):
    monkeypatch.setattr(stored_events, "_HELD_EVENTS", 400)
    events, stored = simulated(300, 2), stored_events.StoredEvents()
    load(events, tmp_path, catalog)
    assert stored.refresh(catalog) == events.time_ns[0]
    start_ns = stored.history(catalog, at(300)).start_ns
    assert 0 <= events.time_ns[-400] - start_ns < 7 * DAY_NS
    catalog.events.revise(catalog.events.get(1), solution(at(290)))
    catalog.events.revise(catalog.events.get(len(events) - 50), solution(at(299)))
    assert (stored.refresh(catalog), stored.refresh(catalog)) == (events.time_ns[-51], None)
    whole = stored_events.read_database(tmp_path / "data")[0]
    assert len(whole) == len(events)
    assert stored.rows.id.tolist() == whole.between(start_ns, at(300)).id.tolist()


def test_a_running_hub_takes_an_import_and_follows_events(tmp_path):
    site = write_site(scattered(), tmp_path)
    address, hub = f"tcp://127.0.0.1:{free_port()}", tmp_path / "hub.toml"
    hub.write_text(f'site = "{site.name}"\nlisten = "{address}"\n[web]\nport = {free_port()}\n')
    old = write_csv(simulated(20, start_ns=time.time_ns() - 20 * DAY_NS), tmp_path / "old.csv")
    hazard = scattered().settings.hazard
    with daemon("hub", "run", hub), zmq.Context() as context, context.socket(zmq.DEALER) as node:
        node.linger = 0
        node.connect(address)
        eventually((tmp_path / "data" / "catalog.db-wal").exists)
        assert "0 were already there" in minequake("catalog", "import", old, "--hub", hub).stdout
        with Catalog.open(tmp_path / "data") as catalog:

            def state():
                node.send(encode(Heartbeat("node", CODES, time.time_ns(), 0)))
                return board.current_states(catalog, hazard, time.time_ns())[0]

            eventually(lambda: state().state != "unknown")
            catalog.events.add(solution(time.time_ns(), 1e14))
            eventually(lambda: state().state == "severe" and "1e14" in state().reasons[0])
            assert state().example_rules
