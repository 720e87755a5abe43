"""The state before each of Elk Creek's three damaging bursts (NIOSH), under the example rules.

It is taken one second before the burst, for the whole mine and for a zone that follows the face.
"""

import os
from pathlib import Path

import numpy as np

from minequake.core.hazard_settings import LEVELS, Zone
from minequake.core.times import NS_PER_S
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_files import read_catalogs
from minequake.hub.hazard.forecast.large_events import Forecaster, day_edges
from minequake.hub.hazard.history import DAY_NS, HOUR_NS
from minequake.hub.hazard.indicators import Indicators
from minequake.hub.hazard.mine import Mine
from minequake.hub.hazard.states import StateSeries
from minequake.hub.hazard.wording import clock
from minequake.hub.hazard.zones import Outline

DATA = Path(os.environ.get("MINEQUAKE_DATA", "../shared/data"))
FACE = Zone(
    name="Within 400 m of the face",
    faces=DATA / "recordings/elk_creek/original/face_positions.csv",
    polygon=((-400, -400), (400, -400), (400, 400), (-400, 400)),
)


def main() -> None:
    reading = read_catalogs([DATA / "catalogs/elk_creek"], ReadOptions())
    bursts = read_catalogs([DATA / "catalogs/elk_creek_bursts.csv"], ReadOptions()).rows
    before_ns, mine = bursts.time_ns - NS_PER_S, Mine.unnamed()
    hours_ns = np.arange(reading.history.start_ns // DAY_NS * DAY_NS, reading.end_ns, HOUR_NS)
    times_ns = np.union1d(hours_ns, before_ns)
    for zone in (*mine.hazard.all_zones, FACE):
        outline = Outline(zone, mine.time_zone)
        history = outline.part_of(reading.history)
        series = StateSeries(Indicators(history, mine), outline, times_ns)
        hourly = np.where(series.known, series.level, -1)[np.isin(times_ns, hours_ns)]
        forecaster = Forecaster(history, 1e6, day_edges(history, reading.end_ns))
        print(f"{zone.name}: unknown for {(hourly < 0).mean():.0%} of the time")
        for time_ns, chance in zip(
            before_ns, forecaster.probability(history, before_ns), strict=True
        ):
            state = series.state(int(np.searchsorted(times_ns, time_ns)))
            print(f"  {clock(int(time_ns), mine.time_zone)}: {state.state}. {state.reasons[0]}")
            if state.state in LEVELS:
                reached = (hourly >= LEVELS.index(state.state)).reshape(-1, 24)
                print(f"    That or higher: {reached.mean():.0%} of the time, and at some hour of")
                print(f"    {reached.any(axis=1).mean():.0%} of days. 1e6 J in 24 h: {chance:.0%}")


if __name__ == "__main__":
    main()
