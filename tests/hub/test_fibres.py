"""Fibres at the hub: in location, in the tables and in the catalog."""

import math
from dataclasses import replace

import numpy as np
import pytest

from minequake.core.event_table import event_row
from minequake.core.events import Event, Solution
from minequake.core.fibre_messages import FibreSnippet, MachineryReport, StretchPower
from minequake.core.site import load_site
from minequake.hub.association.associator import Associator
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.location.network import Network
from support.networks import VP, miss_m, picks_of, scattered

POINT = (420.0, 610.0, 150.0)
ENDS = [
    {"distance_m": 0, "x": -1000, "y": 500, "z": 100},
    {"distance_m": 3000, "x": 2000, "y": 500, "z": 100},
]
NETWORK = Network(scattered(fibres=[{"name": "F1", "points": ENDS}]))
PICKS = picks_of(NETWORK.site, POINT)
ON_FIBRE = [pick for pick in PICKS if "@" in pick.station]
AT_GEOPHONES = [pick for pick in PICKS if "@" not in pick.station]


def locate(picks, network=NETWORK):
    listening = [station.code for station in network.stations]
    (origin,) = Associator(network).associate(picks, listening).origins
    return origin


def test_a_silent_fibre_does_not_hide_what_a_few_geophones_see():
    assert miss_m(locate(AT_GEOPHONES[:6]), POINT) < 1


def test_forty_groups_with_one_fault_do_not_outvote_twelve_geophones():
    moved = picks_of(NETWORK.site, np.add(POINT, (8, 0, 0)))
    origin = locate(AT_GEOPHONES + [pick for pick in moved if "@" in pick.station])
    assert origin.picks_used > 45
    assert origin.x - POINT[0] < 5.5


def test_a_fibre_on_a_poor_clock_yields_to_enough_geophones_and_serves_without():
    late = [
        replace(pick, time_ns=pick.time_ns + 10**8, clock="F1", clock_error_s=0.1)
        for pick in ON_FIBRE
    ]
    assert miss_m(locate(AT_GEOPHONES + late), POINT) < 1
    assert locate(late).on_fibre.along_m == pytest.approx(1420, abs=1)


def test_an_event_on_a_straight_fibre_alone_is_no_point():
    row = event_row(Event(1, 1, Solution(locate(ON_FIBRE))))
    assert (row["x"], row["y"], row["z"], row["fibre"]) == (None, None, None, "F1")
    assert (row["along_fibre_m"], row["from_fibre_m"]) == pytest.approx(
        (1420, math.hypot(110, 50)), abs=1
    )


def test_a_site_may_have_a_fibre_and_no_stations(tmp_path):
    points = ", ".join("{" + ", ".join(f"{k} = {v}" for k, v in end.items()) + "}" for end in ENDS)
    text = f'name = "a"\n[velocity]\nvp = {VP}\n[[fibres]]\nname = "F1"\npoints = [{points}]\n'
    (tmp_path / "site.toml").write_text(text)
    origin = locate(ON_FIBRE, Network(load_site(tmp_path / "site.toml")))
    assert origin.on_fibre.along_m == pytest.approx(1420, abs=1)


def test_the_catalog_finds_an_events_snippet_and_follows_a_running_machine(tmp_path):
    snippet = FibreSnippet("F1", ON_FIBRE[0].time_ns - 10**7, 9.0, 0, 100.0, (0.0, 5.0), bytes(4))
    with Catalog.open(tmp_path, create=True) as catalog:
        for shift_ns in (-8 * 10**8, 0, 5 * 10**9):
            catalog.fibres.add(replace(snippet, time_ns=snippet.time_ns + shift_ns))
        assert catalog.fibres.snippets_of(locate(PICKS)) == [snippet]
        for end_ns in (60, 30):
            stretch = StretchPower(0, 100, (3.0,), running=((10, end_ns),))
            catalog.fibres.add(MachineryReport("F1", end_ns - 30, end_ns, ((1, 50),), (stretch,)))
        assert [(r.start_ns, r.end_ns) for r in catalog.fibres.running_between(0, 99)] == [(10, 60)]
        assert [report.end_ns for report in catalog.fibres.latest_reports()] == [60]


def test_an_event_on_a_bent_fibre_alone_is_a_poor_point():
    corner = {"distance_m": 4000, "x": 2000, "y": 1400, "z": 500}
    network = Network(scattered(fibres=[{"name": "F1", "points": [*ENDS, corner]}]))
    point = (1700, 800, 200)
    origin = locate([p for p in picks_of(network.site, point) if "@" in p.station], network)
    assert (origin.on_fibre, origin.grade) == (None, "poor")
    assert "no geophone confirms it" in origin.notes
