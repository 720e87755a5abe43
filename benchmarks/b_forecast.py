"""Hou's forecast of b on Elk Creek (NIOSH): as published, and with only the past decomposed.

315 days from 2010-09-01, with the paper's levels and windows, and the last fifth as the test.
As published, the whole series is decomposed first and the tuning sees the test days.
"""

import os
import time
from pathlib import Path

import numpy as np

from minequake.core.tables import parse_time
from minequake.hub.hazard.b_value import b_series
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_files import read_catalogs
from minequake.hub.hazard.forecast.b_forecast import autoregression, persistence, without_gaps
from minequake.hub.hazard.forecast.hou import decompose
from minequake.hub.hazard.history import DAY_NS
from minequake.training.forecast.examples import Examples, past_only_examples
from minequake.training.forecast.fitting import predict, tune

CATALOGS = Path(os.environ.get("MINEQUAKE_DATA", "../shared/data")) / "catalogs"
DAYS, BIRDS, ROUNDS, SEED = 315, 5, 3, 0


def show(name: str, forecast: np.ndarray, truth: np.ndarray) -> None:
    misses = forecast - truth
    r2 = " ".join(f"{each:6.3f}" for each in 1 - (misses**2).mean(axis=0) / truth.var(axis=0))
    mae, rmse = np.abs(misses[:, 0]).mean(), np.sqrt((misses[:, 0] ** 2).mean())
    mape = 100 * np.abs(misses[:, 0] / truth[:, 0]).mean()
    print(
        f"{name:26} R2 {r2}  next day: MAE {mae:.3f} RMSE {rmse:.3f} MAPE {mape:.1f}%", flush=True
    )


def main() -> None:
    history = read_catalogs([CATALOGS / "elk_creek"], ReadOptions()).history
    days_ns = parse_time("2010-09-01") + DAY_NS * np.arange(1, DAYS + 1)
    series = b_series(history, days_ns, (2.8, 5.2)).least_squares
    filled, test_day = without_gaps(series), int(0.8 * DAYS)

    whole = decompose(filled)
    learn, test = Examples.of(series, {d: whole[:, : d + 1] for d in range(DAYS)}).split(test_day)
    truth = test.targets.sum(axis=1)
    print(f"{np.isfinite(series).sum()} days have a b-value; {len(truth)} test forecasts")
    for name, rule in (("Tomorrow = today", persistence), ("AR(8)", autoregression)):
        show(name, np.array([rule(filled[: day + 1]) for day in test.days]), truth)
    show("As published", predict(tune(learn, test, BIRDS, ROUNDS, SEED), test.inputs), truth)

    earlier, test = past_only_examples(series).split(test_day)
    network = tune(*earlier.split(int(0.8 * test_day)), BIRDS, ROUNDS, SEED)
    show("Only the past decomposed", predict(network, test.inputs), truth)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
