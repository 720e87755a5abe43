"""Any model with a card, ready to run on ONNX Runtime or LiteRT."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import InputError, MinequakeError
from .card import Card, Precision, Runtime, card_path, read_card, read_weights
from .runtimes import Batch, Forward, on_litert, on_onnx_runtime

_OPENERS = {"onnx": on_onnx_runtime, "litert": on_litert}


class InferenceError(MinequakeError):
    """A model that failed to run, or gave numbers that can't be used."""


@dataclass(frozen=True, eq=False)
class Model:
    """For one thread at a time."""

    card: Card
    file: Path
    _forward: Forward

    def run(self, batch: Batch) -> Batch:
        """From (n, *input_shape) to (n, *output_shape). Raises `InferenceError`."""
        shape = (len(batch), *self.card.output_shape)
        if not len(batch):
            return np.empty(shape, np.float32)
        try:
            output = self._forward(np.ascontiguousarray(batch, np.float32))
        # The runtimes' errors have no common root.
        except Exception as error:
            raise InferenceError(f"{self.file}: {_one_line(error)}") from error
        if output.shape != shape:
            raise InferenceError(
                f"{self.file}: its output has shape {output.shape[1:]}, not {shape[1:]}"
            )
        if not np.isfinite(output).all():
            raise InferenceError(f"{self.file}: its output is not finite")
        return output


def load_model(
    model: str | Path, task: str, runtime: Runtime = "onnx", precision: Precision | None = None
) -> Model:
    """Load a shipped model by its name, or any by its card's path, and try it once.

    With no `precision`, int8 is taken if the card lists it. Raises `InputError`.
    """
    path = card_path(model)
    card = read_card(path)
    if card.task != task:
        raise InputError(
            f"{path}: this model's task is {card.task!r}. Name a model for {task!r} here."
        )
    entries = [e for e in card.files if e.runtime == runtime and precision in (None, e.precision)]
    if not entries:
        listed = ", ".join(f"{e.precision} {e.runtime}" for e in card.files) or "none"
        raise InputError(
            f"{path}: no {precision or 'model'} file for the runtime {runtime!r} is listed. "
            f"Use one that is ({listed}), or export the model again."
        )
    entry = min(entries, key=lambda e: e.precision != "int8")
    file, weights = path.parent / entry.file, read_weights(path, entry)
    try:
        loaded = Model(card, file, _OPENERS[runtime](weights))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{file}: the runtime {runtime!r} can't load it: {_one_line(error)}. "
            "Export it again, with one input and one output."
        ) from None
    try:
        loaded.run(np.zeros((2, *card.input_shape), np.float32))
    except (InferenceError, MemoryError, ValueError) as error:
        raise InputError(f"{error}. It does not match {path}: mend the card's shapes.") from None
    return loaded


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
