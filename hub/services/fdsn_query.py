"""Requests to the FDSN web services, version 1: their parameters, checked and typed."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Any

from ...core.times import from_datetime

MAX_BODY_BYTES = 100_000
_MOST_LINES = 1000
_LONGEST_VALUE = 2000
_FAR_NS = 2**62
_CODES = ("network", "station", "location", "channel")

Values = dict[str, Any]


class FdsnError(Exception):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


@dataclass(frozen=True)
class Parameter:
    name: str
    schema_type: str
    read: Callable[[str], Any]
    """Raises `ValueError` with the cure."""
    short: str = ""
    default: str | None = None


@dataclass(frozen=True)
class Patterns:
    """Codes between commas, with * and ? as wildcards, -- for none and a leading - to leave out."""

    text: str = "*"

    def match(self, *names: str) -> bool:
        """Whether any of one thing's names is wanted."""
        parts = [part.strip().upper().replace("[", "[[]") for part in self.text.split(",")]
        unwanted = [part[1:] for part in parts if part.startswith("-") and part != "--"]
        wanted = [part for part in parts if part == "--" or not part.startswith("-")] or ["*"]

        def found(patterns: list[str]) -> bool:
            return any(
                fnmatchcase(name.upper(), "" if each == "--" else each)
                for each in patterns
                for name in names
            )

        return found(wanted) and not found(unwanted)


def codes(name: str, short: str) -> Parameter:
    return Parameter(name, "string", Patterns, short, "*")


def moment(name: str, short: str = "") -> Parameter:
    def read(text: str) -> int:
        try:
            given = datetime.fromisoformat(text)
            time_ns = from_datetime(given if given.tzinfo else given.replace(tzinfo=UTC))
        except (ValueError, OverflowError):
            raise ValueError("give a UTC time such as 2025-03-14T15:30:00") from None
        # Clients write years such as 2599 for no end.
        return min(max(time_ns, -_FAR_NS), _FAR_NS)

    return Parameter(name, "dateTime", read, short)


def number(name: str, low: float, high: float, short: str = "", whole: bool = False) -> Parameter:
    def read(text: str) -> float:
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise ValueError(f"give a {'whole ' * whole}number from {low:,} to {high:,}")
        return value

    return Parameter(name, "int" if whole else "double", read, short)


def choice(name: str, *options: str) -> Parameter:
    """The first is the default."""

    def read(text: str) -> str:
        if text.lower() not in options:
            raise ValueError(f"give one of {', '.join(options)}")
        return text.lower()

    return Parameter(name, "string", read, default=options[0])


def flag(name: str) -> Parameter:
    words = choice(name, "false", "true")
    return Parameter(name, "boolean", lambda text: words.read(text) == "true", default="false")


NO_DATA = choice("nodata", "204", "404")
SPAN = (moment("starttime", "start"), moment("endtime", "end"))
STREAMS = tuple(map(codes, _CODES, ("net", "sta", "loc", "cha")))


def read_query(pairs: Iterable[tuple[str, str]], parameters: Iterable[Parameter]) -> Values:
    """By full name. One that is left out has its default, or None. Raises `FdsnError`."""
    by_name = {name: each for each in parameters for name in (each.name, each.short) if name}
    values: Values = {}
    for name, text in pairs:
        if not (parameter := by_name.get(name.strip().lower())):
            known = ", ".join(dict.fromkeys(each.name for each in by_name.values()))
            raise FdsnError(400, f"{name[:40]!r} is no parameter here. Known are: {known}.")
        if parameter.name in values:
            raise FdsnError(400, f"{parameter.name} is given twice. Give it once.")
        if len(text) > _LONGEST_VALUE:
            raise FdsnError(413, f"{parameter.name} is over {_LONGEST_VALUE:,} characters long.")
        try:
            values[parameter.name] = parameter.read(text.strip())
        except ValueError as error:
            raise FdsnError(400, f"{parameter.name} is {text[:40]!r}: {error}.") from None
    for each in by_name.values():
        values.setdefault(each.name, None if each.default is None else each.read(each.default))
    _check_order(values)
    return values


def _check_order(values: Mapping[str, Any]) -> None:
    limited = ("latitude", "radius", "depth", "magnitude")
    for low, high in (("starttime", "endtime"), *((f"min{n}", f"max{n}") for n in limited)):
        if None not in (values.get(low), values.get(high)) and values[low] > values[high]:
            raise FdsnError(400, f"{low} is beyond {high}. Swap them.")


def read_bulk(body: bytes, parameters: Iterable[Parameter]) -> list[Values]:
    """Lines of `key=value`, then of `NET STA LOC CHA START END`. Raises `FdsnError`."""
    lines = body.decode("utf-8-sig", "replace").splitlines()
    shared = [(key, value) for key, is_pair, value in (t.partition("=") for t in lines) if is_pair]
    rows = [
        (n, line.split()) for n, line in enumerate(lines, 1) if line.strip() and "=" not in line
    ]
    if len(rows) > _MOST_LINES:
        raise FdsnError(413, f"The body has over {_MOST_LINES:,} lines. Split the request.")
    queries = []
    for line, words in rows or [(1, [])]:
        if len(words) != 6:
            raise FdsnError(400, f"Line {line} of the body: write NET STA LOC CHA START END.")
        own = [
            pair for pair in zip((*_CODES, "start", "end"), words, strict=True) if pair[1] != "*"
        ]
        try:
            queries.append(read_query([*shared, *own], parameters))
        except FdsnError as error:
            raise FdsnError(error.status, f"Line {line} of the body: {error}") from None
    return queries
