"""How the shipped networks are made, from a seed."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import torch

from ...core.picking_settings import Picker
from ...models.card import Card, read_card, write_card
from ...node.neural.features import SHAPE
from ...node.neural.networks import DETECTOR_TASK, OUTPUT_SHAPES, PICKER_TASK, load_networks
from ..export import export_model
from .examples import Halves, examples_of
from .fitting import fit
from .ingredients import TRAINED_KINDS
from .networks import Detector, Probabilities, UNet
from .real_traces import CREDIT, PickedTrace, read_traces
from .scenes import SceneMixer
from .scoring import random_crops, score_crops

_log = logging.getLogger(__name__)

Name = Literal["detector", "picker"]
_SCENES = 60_000
_CALIBRATION_WINDOWS = 300
_LEARNING_RATE = 3e-3


@dataclass(frozen=True)
class _Recipe:
    task: str
    output: str
    steps: int
    threshold: float


_RECIPES = {
    "detector": _Recipe(
        DETECTOR_TASK,
        "The probability that a P or S arrives in frames 160 to 215, with the trigger at 192.",
        steps=4000,
        threshold=0.2,
    ),
    "picker": _Recipe(
        PICKER_TASK,
        "The probabilities of P and of S in each frame, each peaking at its arrival.",
        steps=12_500,
        threshold=0.3,
    ),
}


def train_base(
    name: Name, data: Path, out: Path, seed: int, effort: float, tflite_python: Path | None
) -> Path:
    """Train one network from nothing, and return its card's path. Raises `InputError`."""
    recipe, traces = _RECIPES[name], read_traces(data)
    out.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    training = [trace for trace in traces if not trace.validates]
    scenes = max(round(_SCENES * effort), 50)
    _log.info("Mixing %d scenes from %d traces.", scenes, len(training))
    mixer = SceneMixer(training, scenes, random)
    examples = examples_of((mixer.mix() for _ in range(scenes)), random)
    del mixer
    network = Detector() if name == "detector" else UNet()
    features, labels = (
        examples.for_detector() if name == "detector" else (examples.features, examples.arrivals)
    )
    fit(network, features, labels, max(round(recipe.steps * effort), 20), _LEARNING_RATE, random)

    picked = sum(trace.p is not None for trace in training)
    card = _card(
        name, f"{scenes:,} scenes, seed {seed}, mixed from {picked} real earthquake traces"
    )
    # ONNX alone goes first, so that a fault in the other environment costs no training.
    path = export_network(network, card, features, out)
    if tflite_python:
        export_network(network, card, features, out, tflite_python)
    write_scores(path, [trace for trace in traces if trace.validates])
    return path


def export_network(
    network: torch.nn.Module,
    card: Card,
    features: Halves,
    out: Path,
    tflite_python: Path | None = None,
) -> Path:
    spread = features[:: max(len(features) // _CALIBRATION_WINDOWS, 1)].astype(np.float32)
    return export_model(Probabilities(network), card, spread, out, tflite_python)


def write_scores(path: Path, traces: list[PickedTrace]) -> None:
    """Score the int8 network on validation traces, in the cascade with the shipped other one."""
    card = read_card(path)
    own = {"detector" if card.task == DETECTOR_TASK else "model": path.absolute()}
    networks = load_networks(Picker.model_validate({"method": "cascade", **own}))
    if card.task == PICKER_TASK:
        networks = replace(networks, detector_threshold=0.0)
    scores = {}
    for what, tally in score_crops(random_crops(traces, each=5, seed=1), networks).items():
        scores[f"{what} recall within 10 samples"] = round(tally.recall, 3)
        scores[f"{what} precision within 10 samples"] = round(tally.precision, 3)
    write_card(card.model_copy(update={"scores": scores}), path)


def _card(name: Name, mixed_from: str) -> Card:
    recipe = _RECIPES[name]
    return Card(
        name=name,
        task=recipe.task,
        input_shape=SHAPE,
        output_shape=OUTPUT_SHAPES[recipe.task],
        input="Two horizontals and the vertical, each in four bands from high to low, by 256 "
        "frames of 4 steps. A step is a twentieth of the trigger's short-term average, in whole "
        "samples. A lone component takes the vertical's place.",
        output=recipe.output,
        preprocessing="Each value is log10 of a band's amplitude over that band's noise in the "
        "window, from -1 to 5, or -1.5 where samples are missing. The bands are the second "
        "difference, and 0.07-0.2, 0.025-0.07 and 0.008-0.025 cycles a step. "
        "See minequake/node/neural/features.py.",
        parameters={"threshold": recipe.threshold},
        training_data=f"{mixed_from} stretched in time, simulated mine events, real noise and "
        f"simulated machines ({', '.join(TRAINED_KINDS)}, and random ones). A fifth of the real "
        "events was kept aside for the scores. No real mine record was used.",
        credit=CREDIT,
        limits="It has met no real machinery. It can take a short, ringing event for a blow, and "
        "a heavy blow for an event. It tells S from P poorly on one component, and when S is "
        "under 20 or over 850 steps after P.",
    )
