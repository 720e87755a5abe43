"""Frozen, typed settings read from TOML. A mistake stops the start with one message."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from .errors import InputError
from .text_files import Reader, decode_text, read_bytes

_MAX_BYTES = 1_000_000
_LONGEST_SHOWN = 80
_PLAINER = {
    "model_type": "make it a heading in square brackets, with its settings below",
    "path_type": "give a path in quotes",
    "tuple_type": "give a list in square brackets, or repeat a [[heading]] in double ones",
    "float_parsing": "give a plain number, with a decimal point and no unit",
}

_Location = tuple[int | str, ...]


class Settings(BaseModel):
    """Base of every table of settings. An attribute's docstring describes it."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _beside_settings_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    # Between double quotes, TOML reads the start of \new as a line break.
    if min(str(path)) < " ":
        raise ValueError("write the path with / in place of \\")
    try:
        return folder / Path(str(path).strip().replace("\\", "/")).expanduser()
    except RuntimeError:
        raise ValueError("no such user has a home folder. Write the whole path") from None


FilePath = Annotated[Path, AfterValidator(_beside_settings_file)]
"""A path that is relative to the settings file that names it."""


def _check_range(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("give the lower limit first, then a higher one")
    return limits


Range = Annotated[tuple[float, float], AfterValidator(_check_range)]

_Model = TypeVar("_Model", bound=Settings)


def load_settings(path: Path, model: type[_Model], read: Reader = read_bytes) -> _Model:
    """Read a TOML file. Raises `InputError`."""
    document = _parse(decode_text(read(path, max_bytes=_MAX_BYTES), path), path)
    try:
        settings = model.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the spelling is the cause.
        problems = sorted(error.errors(), key=lambda p: p["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(problems[0], model, document)}") from None
    for location in _flags_taken_as_numbers(document, settings, ()):
        raise InputError(f"{path}: '{_place(location, document)}' is true or false: give a number.")
    return settings


def _parse(text: str, path: Path) -> dict[str, Any]:
    # Text pasted from a page or a mail is indented with no-break spaces.
    text = re.sub(r"(?m)^[^\n\"']*", lambda start: start[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        twice = re.search("overwrite|twice", str(error))
        cure = "Put text in straight quotes, write paths with / and decimals with a point."
        raise InputError(
            f"{path}: not valid TOML: {error}. {'Give each key once.' if twice else cure}"
        ) from None


def _flags_taken_as_numbers(given: Any, value: Any, location: _Location) -> Iterator[_Location]:
    """pydantic would let `true` pass as 1."""
    if isinstance(given, bool) and type(value) in (int, float):
        yield location
    elif isinstance(given, dict):
        for key, inner in given.items():
            read = value.get(key) if isinstance(value, dict) else getattr(value, key, None)
            yield from _flags_taken_as_numbers(inner, read, (*location, key))
    elif isinstance(given, list) and isinstance(value, list | tuple):
        for index, (inner, read) in enumerate(zip(given, value, strict=False)):
            yield from _flags_taken_as_numbers(inner, read, (*location, index))


def _explain(problem: ErrorDetails, model: type[Settings], document: dict[str, Any]) -> str:
    location = problem["loc"]
    place = _place(location, document)
    if problem["type"] == "extra_forbidden":
        return f"unknown setting {place!r}. {_cure_for_key(location, model)}"
    if problem["type"] == "missing":
        inside = _keys_at(model, location, required=True)
        cure = f"Add [{place}] with {', '.join(inside)}." if inside else "Add it."
        return f"the setting '{place}' is missing. {cure}"
    if problem["type"] == "union_tag_not_found":
        return f"the setting '{place}.kind' is missing. Add it."
    message = _PLAINER.get(problem["type"], problem["msg"]).removeprefix("Value error, ")
    message = message.rstrip(".") + ("" if message.endswith("?") else ".")
    if isinstance(problem["input"], dict):
        return f"in '{place}': {message}" if place else message
    given = repr(problem["input"])
    if len(given) > _LONGEST_SHOWN:
        given = given[:_LONGEST_SHOWN] + "..."
    return f"'{place}' is {given}: {message[:1].lower()}{message[1:]}"


def _cure_for_key(location: _Location, model: type[Settings]) -> str:
    key = str(location[-1]).lower()
    known = _keys_at(model, location[:-1])
    if key not in known:
        # In TOML a key belongs to whichever heading is above it.
        if key in model.model_fields:
            return "Move it to the top of the file, above every [heading]."
        for table in model.model_fields:
            if table != location[0] and key in _keys_at(model, (table,)):
                return f"Move it under [{table}]."
    close = difflib.get_close_matches(key, known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Known here: {', '.join(known)}."


def _place(location: _Location, document: Any) -> str:
    """The dotted key as the user wrote it, with lists counted from 1."""
    place = ""
    for step in location:
        if isinstance(step, int):
            place += f"[{step + 1}]"
            document = document[step] if isinstance(document, list) and document[step:] else None
        elif not (isinstance(document, dict) and document.get("kind") == step not in document):
            place += f".{step}"
            document = document.get(step) if isinstance(document, dict) else None
    return place.lstrip(".")


def _keys_at(model: type[BaseModel], location: _Location, required: bool = False) -> list[str]:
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
    keys = [pair for choice in choices for pair in choice.model_fields.items()]
    return sorted({key for key, field in keys if field.is_required() or not required})


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]
