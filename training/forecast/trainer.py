"""From a mine's history to the files of Hou's forecast."""

from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.times import NS_PER_S, format_time
from ...hub.hazard.b_value import BSeries
from ...hub.hazard.forecast.b_forecast import (
    AUTOREGRESSION,
    HOU,
    PERSISTENCE,
    autoregression,
    persistence,
    without_gaps,
)
from ...hub.hazard.forecast.hou import HORIZON_DAYS, LONGEST_WINDOW, PARTS, TASK
from ...models.card import Card
from ..export import export_model
from .examples import past_only_examples
from .fitting import predict, tune

_LEAST_DAYS = 90
_MOST_DAYS = 730
_LEAST_EXAMPLES = 5


def train_forecast(
    daily: BSeries, source: str, folder: Path, birds: int, rounds: int, seed: int
) -> dict[str, float]:
    """Learn on the first 64% of the days, tune on the next 16%, and test on the last 20%.

    Returns each forecaster's root mean square error in the test. Raises `InputError`.
    """
    series, times_ns = daily.least_squares[-_MOST_DAYS:], daily.time_ns[-_MOST_DAYS:]
    real = np.flatnonzero(np.isfinite(series))
    too_few = InputError(
        f"{source}: {len(real)} days have a b-value, and training needs {_LEAST_DAYS}, "
        "mostly in a row. Give a longer catalog."
    )
    if len(real) < _LEAST_DAYS:
        raise too_few
    series, times_ns = series[real[0] :], times_ns[real[0] :]
    examples = past_only_examples(series)
    if len(examples.days) < 10 * _LEAST_EXAMPLES:
        raise too_few
    check_day, test_day = np.quantile(examples.days, [0.64, 0.8]).astype(int).tolist()
    earlier, test = examples.split(test_day)
    learn, check = earlier.split(check_day)
    network = tune(learn, check, birds, rounds, seed)

    filled = without_gaps(series)
    forecasts = {
        HOU: predict(network, test.inputs),
        AUTOREGRESSION: np.array([autoregression(filled[: day + 1]) for day in test.days]),
        PERSISTENCE: np.array([persistence(filled[: day + 1]) for day in test.days]),
    }
    truth = test.targets.sum(axis=1)
    errors = {name: float(np.sqrt(np.mean((b - truth) ** 2))) for name, b in forecasts.items()}
    first, last = (format_time(int(times_ns[day]))[:10] for day in (0, test_day - 1))
    card = Card(
        name=TASK,
        task=TASK,
        input_shape=(PARTS, LONGEST_WINDOW),
        output_shape=(HORIZON_DAYS,),
        input="the last days of each part of the daily least-squares b",
        output="b, one to three days ahead",
        preprocessing="CEEMDAN of the past alone",
        parameters={"seen_until_s": int(times_ns[test_day - 1]) // NS_PER_S},
        training_data=f"{source}, {first} to {last}",
        credit="The method is that of Hou, Yang and Xia (2024).",
        scores={f"test RMSE, {name}": error for name, error in errors.items()},
        limits="For this mine's whole catalog only. Only the float32 file is used.",
    )
    export_model(network, card, learn.inputs.astype(np.float32), folder)
    return errors
