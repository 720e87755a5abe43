"""What working an event out again must not lose."""

from dataclasses import replace

import pytest

from minequake import api
from minequake.core.blasting import LoggedBlast
from minequake.core.errors import InputError
from minequake.core.events import Origin, Solution
from minequake.core.sizes import Size
from minequake.core.stations import StationList
from minequake.core.times import TimeQuality
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.assess import assess
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.location.network import Network
from minequake.hub.relocation import relocated
from minequake.hub.review import Mark, reworked
from support.networks import START_NS, picks_of, scattered
from support.simulated import network_of, origin_of, waveforms_of

POINT = (420.0, 610.0, 150.0)
SITE = scattered()


@pytest.fixture
def catalog(tmp_path):
    with Catalog.open(tmp_path, create=True) as opened:
        yield opened


def located(picks):
    (event,) = api.locate(picks, SITE)
    return event.solution


def test_picks_at_stations_left_off_the_list_come_back_with_them(catalog):
    event = catalog.events.add(located(picks_of(SITE, POINT)))
    fewer = replace(SITE, stations=StationList(SITE.stations.rows[3:]))
    for site, count in ((fewer, 9), (SITE, 12)):
        event = catalog.events.revise(event, relocated(Network(site), catalog, event))
        assert event.solution.origin.picks_used == count


@pytest.mark.parametrize("author", ["automatic", "engineer"])
def test_doubts_about_the_clocks_stay(catalog, author):
    poor = {"time_quality": TimeQuality.HOST, "clock_error_s": 0.3}
    picks = [replace(pick, clock="board", **poor) for pick in picks_of(SITE, POINT)]
    picks[3] = replace(picks[3], clock="another")
    old = replace(located(picks), author=author)
    new = relocated(Network(SITE), catalog, catalog.events.add(old)).origin
    assert (new.notes, len(new.notes), len(new.arrivals)) == (old.origin.notes, 2, 12)


def test_without_its_waveforms_a_tremor_at_a_logged_place_stays_seismic(catalog):
    old = replace(located(picks_of(SITE, POINT)), size=Size(1e6), type_reason="S is 9.0 times P")
    network = Network(replace(SITE, blasts=(LoggedBlast(START_NS, *POINT),)))
    new = relocated(network, catalog, catalog.events.add(old))
    assert (new.event_type, new.type_reason) == ("seismic", old.type_reason)


def test_what_a_reviewer_found_to_be_no_later_shot_keeps_its_size(catalog):
    mine = Mine(Scenario(events={"per_minute": 0}))
    mine.fire(5, 560, 110, -225, -0.2, shots=2, delay_ms=1500)
    network, (first, second) = network_of(mine), mine.shots(0, 10)
    catalog.events.add(assess(network, origin_of(mine, first), waveforms_of(mine, first.time_s)))
    event = catalog.events.add(Solution(origin_of(mine, second), author="engineer"))
    catalog.waveform_files.write(event.id, waveforms_of(mine, second.time_s))
    reviewed = reworked(network, catalog, event, None).size.energy_j
    assert relocated(network, catalog, event).size.energy_j == pytest.approx(reviewed, rel=0.1)


def test_an_event_from_before_every_station_can_be_reviewed(catalog):
    dated = StationList(replace(station, start_ns=START_NS) for station in SITE.stations)
    network = Network(replace(SITE, stations=dated))
    event = catalog.events.add(Solution(Origin(START_NS - 10**15, *POINT), author="imported"))
    assert reworked(network, catalog, event, None) == event.solution
    with pytest.raises(InputError, match="No station is listed"):
        reworked(network, catalog, event, [Mark("S0", "P", START_NS - 10**15)])
