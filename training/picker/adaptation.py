"""A site's networks, tuned to its reviewed picks and kept only if they then do better."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import onnx
import torch
from numpy.random import Generator

from ...core.errors import InputError
from ...core.site import Site
from ...models.card import Card, card_path, read_card, write_card
from ...models.model import load_model
from ...node.neural.features import step_of
from ...node.neural.networks import DETECTOR_TASK, PICKER_TASK, Networks, load_networks
from .examples import examples_of
from .fitting import fit
from .networks import Detector, Probabilities, UNet
from .recipe import export_network
from .reviewed import Reviewed
from .scenes import Scene, SceneMixer
from .scoring import TOLERANCE, Tally, pick_record

_log = logging.getLogger(__name__)

_ONE_ASIDE_IN = 4
_LEAST_GAIN = 0.01
_SITE_SCENES = 6000
_STEPS = 1000
_LEARNING_RATE = 5e-4


@dataclass(frozen=True)
class Comparison:
    events_aside: int
    old: Tally
    new: Tally

    @property
    def better(self) -> bool:
        return self.new.f1 >= self.old.f1 + _LEAST_GAIN and self.new.right >= self.old.right


def adapt(events: list[Reviewed], site: Site, out: Path, seed: int, effort: float) -> Comparison:
    """Write picker.json and detector.json, with their weights, if they are better."""
    _check_free(out)
    method = site.settings.picker.method.replace("classical", "cascade")
    settings = site.settings.picker.model_copy(update={"method": method, "runtime": "onnx"})
    unet, picker_card = _restore(UNet(), settings.model or "picker", PICKER_TASK)
    detector, detector_card = _restore(Detector(), settings.detector or "detector", DETECTOR_TASK)
    aside = [scene for event in events[::-_ONE_ASIDE_IN] for scene in event]
    taught = [scene for event in events for scene in event if scene not in aside]
    events_aside = len(events[::-_ONE_ASIDE_IN])

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    _log.info("Learning from %d events, with %d aside.", len(events) - events_aside, events_aside)
    examples = examples_of(_lessons(taught, max(round(_SITE_SCENES * effort), 50), random), random)
    with tempfile.TemporaryDirectory() as scratch:
        paths = {}
        for key, name, network, card, (features, labels) in (
            ("model", "picker", unet, picker_card, (examples.features, examples.arrivals)),
            ("detector", "detector", detector, detector_card, examples.for_detector()),
        ):
            fit(network, features, labels, max(round(_STEPS * effort), 20), _LEARNING_RATE, random)
            story = (
                f"{card.training_data} Then tuned on {len(events) - events_aside} reviewed events "
                f"of {site.settings.name}; the scores are from {events_aside} others."
            )
            card = card.model_copy(update={"name": name, "training_data": story})
            paths[key] = export_network(network, card, features, Path(scratch))
        comparison = Comparison(
            events_aside,
            _score(aside, load_networks(settings)),
            _score(aside, load_networks(settings.model_copy(update=paths))),
        )
        if comparison.better:
            new = comparison.new
            scores = {"recall": round(new.recall, 3), "precision": round(new.precision, 3)}
            for path in paths.values():
                write_card(read_card(path).model_copy(update={"scores": scores}), path)
            out.mkdir(parents=True, exist_ok=True)
            # A card goes last, so that it never lists a file that is not there.
            for file in sorted(Path(scratch).iterdir(), key=lambda file: file.suffix == ".json"):
                shutil.copyfile(file, out / file.name)
    return comparison


def _check_free(out: Path) -> None:
    if out.exists() and (
        not out.is_dir() or any(out.glob("picker.*")) or any(out.glob("detector.*"))
    ):
        raise InputError(f"{out}: a file or a model is there already. Name a new folder.")


def _restore(network: torch.nn.Module, name: str | Path, task: str) -> tuple[torch.nn.Module, Card]:
    """The network with the weights of a model's float32 ONNX file."""
    model = load_model(name, task, "onnx", "float32")
    weights = {
        tensor.name: torch.from_numpy(onnx.numpy_helper.to_array(tensor).copy())
        for tensor in onnx.load(model.file).graph.initializer
    }
    try:
        Probabilities(network).load_state_dict(weights)
    except RuntimeError:
        raise InputError(
            f"{card_path(name)}: its layers are not those of the shipped network, so it can't be "
            "tuned. Take it out of [picker] to start from the shipped one."
        ) from None
    return network, model.card


def _lessons(taught: list[Scene], count: int, random: Generator) -> Iterator[Scene]:
    """The site's records under more noise, and simulated ones, so that machines stay known."""
    mixer = SceneMixer([], count // 2, random)
    for number in range(count):
        scene = taught[random.integers(len(taught))]
        changes = np.abs(np.diff(scene.samples))
        quiet = np.quantile(changes[np.isfinite(changes)], 0.3)
        noise = random.normal(0, quiet * random.uniform(0, 2), scene.samples.shape)
        yield replace(scene, samples=(scene.samples + noise).astype(np.float32))
        if number % 2:
            yield mixer.mix()


def _score(scenes: list[Scene], networks: Networks) -> Tally:
    tally = Tally()
    for scene in scenes:
        onsets = pick_record(scene.samples, scene.scales, networks)
        tolerance = TOLERANCE * step_of(scene.scales)
        tally.add(onsets, "P", [sample for sample, _ in scene.p], tolerance)
        if scene.s_unknown_from == np.inf:
            tally.add(onsets, "S", [sample for sample, _ in scene.s], tolerance)
    return tally
