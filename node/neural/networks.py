"""The two networks of a site, loaded and checked."""

from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.picking_settings import Picker
from ...models.card import Precision, card_path
from ...models.model import Model, load_model
from .features import FRAMES, SHAPE

PICKER_TASK = "geophone picker"
DETECTOR_TASK = "geophone detector"
OUTPUT_SHAPES = {PICKER_TASK: (2, FRAMES), DETECTOR_TASK: (1,)}
_USUAL_THRESHOLD = 0.3
_LEAST_THRESHOLD = 0.05


@dataclass(frozen=True)
class Networks:
    unet: Model
    threshold: float
    detector: Model | None
    """None if the U-Net runs continuously."""
    detector_threshold: float = 0.0
    keep_faint: bool = False


def load_networks(settings: Picker, precision: Precision | None = None) -> Networks:
    """Raises `InputError`."""
    unet = _load(settings.model or "picker", PICKER_TASK, settings, precision)
    threshold = max(_threshold(settings.threshold, unet), _LEAST_THRESHOLD)
    if settings.method == "continuous":
        return Networks(unet, threshold, None)
    detector = _load(settings.detector or "detector", DETECTOR_TASK, settings, precision)
    return Networks(unet, threshold, detector, _threshold(settings.detector_threshold, detector))


def _load(name: str | Path, task: str, settings: Picker, precision: Precision | None) -> Model:
    model = load_model(name, task, settings.runtime, precision)
    card = model.card
    if (card.input_shape, card.output_shape) != (SHAPE, OUTPUT_SHAPES[task]):
        raise InputError(
            f"{card_path(name)}: it maps {card.input_shape} to {card.output_shape}. "
            f"Use a model that maps {SHAPE} to {OUTPUT_SHAPES[task]}."
        )
    if not 0 <= _threshold(None, model) < 1:
        raise InputError(f"{card_path(name)}: make 'parameters.threshold' at least 0 and under 1.")
    return model


def _threshold(chosen: float | None, model: Model) -> float:
    return model.card.parameters.get("threshold", _USUAL_THRESHOLD) if chosen is None else chosen
