"""The card that describes a model: a JSON file beside its weights."""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveInt, ValidationError

from ..core.errors import InputError
from ..core.settings import Settings
from ..core.text_files import read_text

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parent / "weights"
_MAX_CARD_BYTES = 1_000_000
_MAX_WEIGHT_BYTES = 200_000_000

Runtime = Literal["onnx", "litert"]
Precision = Literal["int8", "float32"]
Shape = Annotated[tuple[PositiveInt, ...], Field(min_length=1)]


class WeightFile(Settings):
    file: str = Field(min_length=1)
    """Relative to the card."""
    runtime: Runtime
    precision: Precision
    sha256: str = Field(pattern="^[0-9a-fA-F]{64}$")


class Card(Settings):
    format_version: int = Field(default=FORMAT_VERSION, ge=1)
    name: str = Field(min_length=1)
    task: str
    """Names what the input and output mean. A model is only used for its own task."""
    input_shape: Shape
    """Of one example, without the batch."""
    output_shape: Shape
    input: str
    output: str
    preprocessing: str
    parameters: dict[str, float] = Field(default_factory=dict)
    """Numbers that the task needs beside the weights, such as thresholds."""
    training_data: str
    credit: str
    scores: dict[str, float] = Field(default_factory=dict)
    limits: str
    files: tuple[WeightFile, ...] = ()


def card_path(model: str | Path) -> Path:
    """Text names a shipped model, and a path is a user's card."""
    return model if isinstance(model, Path) else SHIPPED / f"{model}.json"


def read_card(path: Path) -> Card:
    """Raises `InputError`."""
    cure = "Name the model's card, a .json file, or restore it from a copy."
    if path.suffix.lower() in (".onnx", ".tflite"):
        raise InputError(f"{path}: these are weights. {cure}")
    try:
        document = json.loads(read_text(path, max_bytes=_MAX_CARD_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. {cure}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int):
        raise InputError(
            f"{path}: not a model card, as it has no whole number as format_version. {cure}"
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: the card has format {version}, and this minequake reads up to "
            f"{FORMAT_VERSION}. Upgrade minequake."
        )
    try:
        return Card.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise InputError(f"{path}: '{place}': {problem['msg']}. Mend the card.") from None


def write_card(card: Card, path: Path) -> None:
    path.write_text(card.model_dump_json(indent=2) + "\n", encoding="utf-8")


def read_weights(path: Path, entry: WeightFile) -> bytes:
    """The bytes of a file that the card at `path` lists. Raises `InputError`."""
    file = path.parent / entry.file
    cure = "Copy the model and its card again, or reinstall minequake for a shipped one."
    try:
        if not file.is_file():
            raise InputError(f"{file}: this model file of {path.name} is missing. {cure}")
        if file.stat().st_size > _MAX_WEIGHT_BYTES:
            raise InputError(f"{file}: over {_MAX_WEIGHT_BYTES // 10**6} MB. Use a smaller model.")
        weights = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Check its rights and the disk.") from None
    if checksum(weights) != entry.sha256.lower():
        raise InputError(
            f"{file}: its checksum is not the one in {path.name}, so it is damaged or belongs to "
            f"another model. {cure}"
        )
    return weights


def checksum(weights: bytes) -> str:
    return hashlib.sha256(weights).hexdigest()
