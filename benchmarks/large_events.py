"""The large-event forecast on the Elk Creek catalog (NIOSH): chosen on 2010, scored on 2011.

    python benchmarks/large_events.py [--choose | --plot docs/reliability.png]

`--choose` sees no event after 2010, and prints the designs by their log loss in that year.
"""

import itertools
import os
import sys
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from minequake.core.tables import parse_time
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_files import read_catalogs
from minequake.hub.hazard.forecast.large_events import Design, Forecaster, day_edges
from minequake.hub.hazard.forecast.record import TrackRecord
from minequake.hub.hazard.forecast.scores import roc_area, simple_warnings, track_record
from minequake.hub.hazard.history import History
from minequake.hub.hazard.wording import scientific

CATALOGS = Path(os.environ.get("MINEQUAKE_DATA", "../shared/data")) / "catalogs"
START_2010, START_2011 = parse_time("2010-01-01"), parse_time("2011-01-01")


def choose(history: History) -> None:
    past = history.before(START_2011)
    edges_ns = day_edges(past, START_2011 - 1)
    results = []
    for choice in itertools.product(
        [(0.125, 0.5, 2, 7, 20), (0.5, 2, 7, 20), (0.125, 1, 7), (1, 5, 20, 60)],
        [(0, 1, 2, 3), (0, 1, 2), (1, 2)],
        [0.0, 1.0, 1.5],
        [3.0, 30.0, 300.0],
    ):
        test = Forecaster(past, 1e6, edges_ns, Design(*choice)).backtest(START_2011)
        rows = test.judged & (test.start_ns >= START_2010)
        chance, happened = test.probability[rows], test.happened[rows]
        loss = -np.log(np.where(happened, chance, 1 - chance)).mean()
        results.append((loss, roc_area(chance, happened), choice))
    for loss, area, choice in sorted(results)[:8]:
        print(f"log loss {loss:.4f}  ROC area {area:.3f}  {Design(*choice)}")
    print(f"of {len(results)} designs")


def score(history: History, end_ns: int) -> dict[float, TrackRecord]:
    records = {}
    for energy_j in (1e6, 1e7):
        test = Forecaster(history, energy_j, day_edges(history, end_ns)).backtest(end_ns)
        warnings = simple_warnings(history, test.start_ns, (2.8, 5.2))
        later = test.start_ns >= START_2011
        r = records[energy_j] = track_record(test, warnings, later)
        print(f"{energy_j:.0e} J, 2011: {r.positives} of {r.periods} monitored days positive")
        print(f"  ROC area {r.roc_area:.3f} {np.round(r.roc_interval, 3)}")
        print("  " + ", ".join(f"{name} {area:.3f}" for name, area in r.baselines.items()))
        print(f"  gain {r.gain:.3f} {np.round(r.gain_interval, 3)}")
        print(f"  Brier {r.brier:.4f}, base {r.base_brier:.4f}, hindsight {r.hindsight_brier:.4f}")
        every = track_record(replace(test, judged=test.end_ns > 0), warnings, later)
        print(f"  with outage days as negatives: {every.roc_area:.3f}, gain {every.gain:.3f}")
        for each in r.reliability:
            print(f"  said {each.forecast:.2f}, saw {each.observed:.2f} on {each.periods} days")
    return records


def plot(records: dict[float, TrackRecord], path: str) -> None:
    figure = Figure(figsize=(4.6, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], "k:", linewidth=1)
    for energy_j, record in records.items():
        said, seen, days = np.array([astuple(each) for each in record.reliability]).T
        axes.plot(said, seen, linewidth=1, label=f"{scientific(energy_j)} J or more")
        axes.scatter(said, seen, 1.5 * days)
    axes.set(xlabel="Forecast probability", ylabel="Share of days with a large event")
    axes.legend(title="Elk Creek, 2011. Area is days.")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    reading = read_catalogs([CATALOGS / "elk_creek"], ReadOptions())
    if "--choose" in sys.argv:
        choose(reading.history)
    else:
        scored = score(reading.history, reading.end_ns)
        if "--plot" in sys.argv:
            plot(scored, sys.argv[-1])
