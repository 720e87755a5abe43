import numpy as np

from minequake.hil.mine import Mine
from minequake.hil.rig import running_rig
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog
from support.commands import eventually


def test_a_scenarios_machine_shakes_the_station_beside_it():
    drill = {"kind": "drill", "x": 260, "y": 0, "z": -250, "duty": 1}
    quiet, loud = (
        Mine(Scenario(events={"per_minute": 0}, machines=machines)).counts("MG1", 0, 40_000)
        for machines in ([], [drill])
    )
    assert np.std(loud) > 3 * np.std(quiet)


def test_a_fibre_and_geophones_locate_together_through_real_daemons(tmp_path):
    placed = [{"time_s": 9.0, "x": 500, "y": 100, "z": -200, "mw": 0.3}]
    scenario = Scenario(fibre_rate_hz=500, events={"per_minute": 0, "placed": placed})
    with (
        running_rig(scenario, tmp_path) as rig,
        Catalog.open(next(tmp_path.rglob("catalog.db"))) as catalog,
    ):

        def with_snippet():
            rig.feed(rig.time_s + 0.5)
            origins = (event.solution.origin for event in catalog.events.standing())
            return [origin for origin in origins if catalog.fibres.snippets_of(origin)]

        (origin,) = eventually(with_snippet)
    assert {"@" in arrival.pick.station for arrival in origin.arrivals if arrival.used} == {
        True,
        False,
    }
    assert np.hypot(origin.x - 500, origin.y - 100) < 10
