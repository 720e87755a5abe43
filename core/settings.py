"""Frozen, typed settings read from TOML. A mistake stops the start with one message."""

import difflib
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from .errors import InputError
from .text_files import read_text

_MAX_BYTES = 1_000_000


class Settings(BaseModel):
    """Base of every table of settings. An attribute's docstring describes it."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _beside_settings_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / Path(str(path).replace("\\", "/")).expanduser()


FilePath = Annotated[Path, AfterValidator(_beside_settings_file)]
"""A path that is relative to the settings file that names it."""

_Model = TypeVar("_Model", bound=Settings)


def load_settings(path: Path, model: type[_Model]) -> _Model:
    try:
        document = tomllib.loads(read_text(path, max_bytes=_MAX_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Put text in straight quotes, write paths with / "
            "and decimals with a point."
        ) from None
    try:
        return model.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the spelling is the cause.
        problems = sorted(error.errors(), key=lambda p: p["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(problems[0], model, document)}") from None


def _explain(problem: ErrorDetails, model: type[Settings], document: dict[str, Any]) -> str:
    place = _place(problem["loc"], document)
    if problem["type"] == "extra_forbidden":
        key = str(problem["loc"][-1])
        known = _keys_at(model, problem["loc"][:-1])
        close = difflib.get_close_matches(key.lower(), known, n=1)
        cure = f"Did you mean '{close[0]}'?" if close else f"Known here: {', '.join(known)}."
        return f"unknown setting '{place}'. {cure}"
    if problem["type"] == "missing":
        return f"the setting '{place}' is missing. Add it."
    if problem["type"] == "union_tag_not_found":
        return f"the setting '{place}.kind' is missing. Add it."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if isinstance(problem["input"], dict):
        return f"in '{place}': {message}." if place else f"{message}."
    return f"'{place}' is {problem['input']!r}: {message[:1].lower()}{message[1:]}."


def _place(location: tuple[int | str, ...], document: Any) -> str:
    """The dotted key as the user wrote it, with lists counted from 1."""
    place = ""
    for step in location:
        if isinstance(step, int):
            place += f"[{step + 1}]"
            document = document[step] if step < len(document or ()) else None
        elif not (isinstance(document, dict) and document.get("kind") == step not in document):
            place += f".{step}"
            document = document.get(step) if isinstance(document, dict) else None
    return place.lstrip(".")


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    choices = [model]
    for step in location:
        tagged = [
            choice
            for choice in choices
            if "kind" in choice.model_fields
            and step in get_args(choice.model_fields["kind"].annotation)
        ]
        fields = [c.model_fields[step] for c in choices if step in c.model_fields]
        if tagged or fields:
            choices = tagged or _models_in(fields[0].annotation)
    return sorted({key for choice in choices for key in choice.model_fields})


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]
