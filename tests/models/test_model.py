"""Cards and runtimes, on the shipped files."""

import json
import shutil
import sys
import time

import numpy as np
import psutil
import pytest

from minequake.core.errors import InputError
from minequake.models.card import SHIPPED, checksum, read_card
from minequake.models.model import load_model
from minequake.models.runtimes import quantize
from minequake.node.neural.features import features_of
from minequake.node.neural.networks import DETECTOR_TASK, PICKER_TASK
from support.signals import noise, with_wave

TASKS = {"picker": PICKER_TASK, "detector": DETECTOR_TASK}
RUNTIMES = ["onnx", "litert"]


@pytest.fixture
def card(tmp_path):
    """A user's copy of a shipped model."""
    for file in SHIPPED.glob("picker.*"):
        shutil.copy(file, tmp_path)
    return tmp_path / "picker.json"


def edit(card, **changes):
    card.write_text(json.dumps(json.loads(card.read_text()) | changes))


def refusal(card, runtime="onnx"):
    with pytest.raises(InputError) as caught:
        load_model(card, PICKER_TASK, runtime)
    return str(caught.value)


@pytest.mark.parametrize("name", TASKS)
def test_a_shipped_card_is_complete_and_its_files_are_small(name):
    card = read_card(SHIPPED / f"{name}.json")
    assert all((card.input, card.preprocessing, card.training_data, card.credit, card.limits))
    assert card.scores
    assert {entry.runtime for entry in card.files if entry.precision == "int8"} == set(RUNTIMES)
    assert max((SHIPPED / entry.file).stat().st_size for entry in card.files) < 1e6


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("name", TASKS)
def test_int8_follows_float32_over_a_wide_range_of_amplitudes(name, runtime):
    record = noise(3, 1.024)
    windows = [with_wave(record, 760, size) * 1e-6 for size in (0, 300, 1e4, 8e6)]
    features = features_of(np.stack(windows))
    exact = load_model(name, TASKS[name], "onnx", "float32").run(features)
    model = load_model(name, TASKS[name], runtime)
    assert ".int8." in model.file.name
    assert exact[1:].max() > 0.5 > exact[0].max()
    np.testing.assert_allclose(model.run(features), exact, atol=0.15)


@pytest.mark.parametrize("name", TASKS)
def test_the_two_runtimes_compute_the_same_int8_network(name):
    windows = [with_wave(noise(3, 1.024, seed), 760, 20 * 2**seed) for seed in range(10)]
    features = features_of(np.stack(windows))
    onnx, litert = (load_model(name, TASKS[name], runtime).run(features) for runtime in RUNTIMES)
    assert np.mean(onnx == litert) > 0.85
    np.testing.assert_allclose(onnx, litert, atol=0.05)


def test_quantizing_rounds_and_saturates():
    values = np.array([-1e9, -0.26, 0, 0.26, 1e9], np.float32)
    assert quantize(values, 0.1, -10, np.int8).tolist() == [-128, -13, -10, -7, 127]


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_no_thread_is_left_to_spin_between_runs(runtime):
    load_model("detector", DETECTOR_TASK, runtime)
    process = psutil.Process()
    before = {thread.id for thread in process.threads()}
    model = load_model("picker", PICKER_TASK, runtime)
    idle_s = 0.0
    for _ in range(10):
        model.run(np.zeros((4, *model.card.input_shape), np.float32))
        started = time.process_time()
        time.sleep(0.05)
        idle_s += time.process_time() - started
    assert {thread.id for thread in process.threads()} <= before
    assert idle_s < 0.1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_model_loads_by_its_card(card, encoding):
    card.write_text(card.read_text(), encoding=encoding)
    features = features_of(with_wave(noise(3, 1.024), 760)[None])
    theirs, shipped = (load_model(model, PICKER_TASK).run(features) for model in (card, "picker"))
    np.testing.assert_array_equal(theirs, shipped)


class TestRefusals:
    def test_a_missing_card(self, tmp_path):
        assert "absent.json" in refusal(tmp_path / "absent.json")

    def test_weights_named_in_place_of_their_card(self, card):
        assert "card" in refusal(card.with_name("picker.int8.onnx"))

    def test_missing_weights(self, card):
        card.with_name("picker.int8.onnx").unlink()
        assert "picker.int8.onnx: this model file of picker.json is missing" in refusal(card)

    def test_one_changed_bit(self, card):
        file = card.with_name("picker.int8.onnx")
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
        assert "picker.int8.onnx: its checksum" in refusal(card)

    @pytest.mark.parametrize("runtime", RUNTIMES)
    def test_a_file_that_is_no_model(self, card, runtime):
        card.with_name("notes").write_bytes(b"no model")
        entry = {"file": "notes", "runtime": runtime, "precision": "int8"}
        edit(card, files=[entry | {"sha256": checksum(b"no model")}])
        assert f"notes: the runtime '{runtime}' can't load it" in refusal(card, runtime)

    @pytest.mark.parametrize("runtime", RUNTIMES)
    @pytest.mark.parametrize("key", ["input_shape", "output_shape"])
    def test_shapes_that_are_not_the_models(self, card, key, runtime):
        edit(card, **{key: [3, 100]})
        assert "picker.int8." in refusal(card, runtime)

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"format_version": 2, "novelty": 1}, "Upgrade minequake"),
            ({"task": "something else"}, "task is 'something else'"),
            ({"files": []}, "no model file for the runtime"),
            ({"input_shape": "wide"}, "'input_shape'"),
        ],
    )
    def test_a_card_that_does_not_fit(self, card, changes, words):
        edit(card, **changes)
        message = refusal(card)
        assert words in message
        assert str(card) in message

    @pytest.mark.parametrize("text", ["", "{", "[1]", '{"name": "x"}'])
    def test_a_file_that_is_no_card(self, card, text):
        card.write_text(text)
        assert str(card) in refusal(card)

    def test_litert_when_it_is_not_installed(self, card, monkeypatch):
        for module in ("ai_edge_litert.interpreter", "tflite_runtime.interpreter"):
            monkeypatch.setitem(sys.modules, module, None)
        assert "extra `tflite`" in refusal(card, "litert")
