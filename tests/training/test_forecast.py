"""Hou's forecast, from training to ONNX Runtime."""

from importlib.util import find_spec

import numpy as np
import pytest
from click.testing import CliRunner

from minequake.core.errors import InputError
from minequake.hub.hazard.b_value import BSeries
from minequake.hub.hazard.forecast.b_forecast import HOU, PERSISTENCE, forecast_b
from minequake.hub.hazard.forecast.hou import HouForecaster, decompose
from minequake.hub.hazard.history import DAY_NS
from minequake.training.forecast.command import forecast
from minequake.training.forecast.examples import past_only_examples
from minequake.training.forecast.goshawk import minimise
from support.catalogs import at, simulated, write_csv
from support.needs import missing

DAYS = np.arange(92)
FAST = 0.15 * np.sin(DAYS * 1.1)
SERIES = 1 + FAST + 0.1 * np.sin(DAYS / 9)


@pytest.fixture
def training(monkeypatch):
    monkeypatch.setattr("minequake.hub.hazard.forecast.hou._TRIALS", 2)
    if not (find_spec("torch") and find_spec("onnx")):
        missing("the extra `train` is not installed")


def test_the_goshawks_beat_random_search():
    low, high = np.full(4, -5.0), np.full(4, 5.0)

    def cost(point):
        return float(((point - [1, 2, -3, 0.5]) ** 2).sum())

    tried = np.random.default_rng(0).uniform(low, high, (8 * 81, 4))
    assert cost(minimise(cost, low, high, 8, 40, 0)) < min(map(cost, tried)) / 10


def test_the_parts_sum_to_the_series_and_the_first_is_the_fastest():
    parts = decompose(SERIES)
    assert parts.sum(axis=0) == pytest.approx(SERIES)
    assert np.corrcoef(parts[0], FAST)[0, 1] > 0.9


def test_no_input_holds_the_future():
    changed = np.append(SERIES[:34], [5, 6, 7])
    one, other = past_only_examples(SERIES[:37]), past_only_examples(changed)
    assert one.days.tolist() == [31, 32, 33]
    np.testing.assert_array_equal(one.inputs, other.inputs)
    assert other.targets[-1].sum(axis=0) == pytest.approx([5, 6, 7])


def test_trained_networks_run_on_onnx_runtime_and_compete_on_new_days_only(training, tmp_path):
    from minequake.training.forecast.trainer import train_forecast

    daily = BSeries(at(0) + DAY_NS * DAYS, *[SERIES] * 5)
    errors = train_forecast(daily, "test", tmp_path, birds=2, rounds=0, seed=0)
    assert errors[HOU] < errors[PERSISTENCE] / 2
    hou = HouForecaster(tmp_path)
    found = forecast_b(daily, hou)
    assert found.errors[HOU] == pytest.approx(errors[HOU], rel=1e-3)
    assert found.forecaster == min(found.errors, key=found.errors.get)
    earlier = forecast_b(BSeries(daily.time_ns[:80], *[SERIES[:80]] * 5), hou)
    assert HOU not in earlier.errors and "new to them" in earlier.reason


def test_a_short_catalog_is_refused(training, tmp_path):
    path = write_csv(simulated(20), tmp_path / "a.csv")
    with pytest.raises(InputError, match="training needs 90"):
        CliRunner().invoke(forecast, [str(path), "--out", str(tmp_path)], catch_exceptions=False)
