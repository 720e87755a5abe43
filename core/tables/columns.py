"""The columns that a caller wants, and the headers that stand for them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from .units import Units, unit_key

_TIME_SUFFIXES = ("utc", "gmt", "local", "iso", "unix", "epoch", "s", "ms", "us", "ns")
_BRACKETED = re.compile(r"([^(\[]+)[(\[](.*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:[ _]in)?[ _,/.-]+([^\W_]+|%)")


@dataclass(frozen=True)
class Column:
    """Headers match whatever their case, spaces and punctuation."""

    name: str
    kind: Literal["text", "number", "flag", "time"]
    synonyms: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    """Vague headers, best first, that count only when neither name nor synonym is there."""
    required: bool = True
    """The column must be there, and filled in every row."""
    units: Units | None = None
    """What a number may be given in. None leaves it unconverted, whatever its unit."""
    hint: str = ""
    """Added to the message when the column is missing."""

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranks = {header_key(name): 2 + n for n, name in enumerate(self.fallbacks)}
        return ranks | dict.fromkeys(map(header_key, self.synonyms), 1) | {header_key(self.name): 0}

    def match(self, header: str) -> tuple[int, str] | None:
        """Rank (0 the name, 1 a synonym, then the fallbacks) and unit, if the header is ours."""
        for key, unit, bracketed in _readings(header):
            if key in self._ranks and (not unit or bracketed or self._is_unit(unit)):
                return self._ranks[key], unit
        return None

    def unit_in(self, header: str) -> str:
        """The unit of a header that the caller has named."""
        _, unit, bracketed = _readings(header)[0]
        return unit if bracketed or self._is_unit(unit) else ""

    def _is_unit(self, suffix: str) -> bool:
        return unit_key(suffix) in (_TIME_SUFFIXES if self.kind == "time" else self.units or ())


@dataclass(frozen=True)
class Candidate:
    """A column of the file that may be the wanted one."""

    index: int
    header: str
    rank: int
    unit: str


def candidates(column: Column, headers: Sequence[str]) -> list[Candidate]:
    matches = ((index, header, column.match(header)) for index, header in enumerate(headers))
    return [Candidate(index, header, *match) for index, header, match in matches if match]


def header_key(header: str) -> str:
    decomposed = unicodedata.normalize("NFKD", header).casefold()
    return "".join(filter(str.isalnum, decomposed))


@lru_cache(maxsize=4096)
def _readings(header: str) -> tuple[tuple[str, str, bool], ...]:
    """Each way to split a header: its key, its unit, and whether that was in brackets."""
    header = " ".join(unicodedata.normalize("NFKC", header[:200]).split())
    whole = (header_key(header), "", False)
    # The split comes first, or the sign in `probability (%)` would be lost as punctuation.
    if split := _BRACKETED.fullmatch(header):
        return (header_key(split[1]), split[2].strip(), True), whole
    if split := _SUFFIXED.fullmatch(header):
        return (header_key(split[1]), split[2], False), whole
    return (whole,)


DATE = Column(
    "date",
    "time",
    ("event date", "origin date", "datum", "fecha", "дата", "日期"),
    ("utc date", "local date", "data", "yyyy/mm/dd"),
)
HALF_DAY = Column("am pm", "text", ("meridiem",))
TIME_PARTS = (
    Column("year", "number", ("yr", "yyyy", "年")),
    Column("month", "number", ("mo", "mon", "月")),
    Column("day", "number", ("dy", "dd", "日")),
    Column("hour", "number", ("hr", "hh", "hours", "时")),
    Column("minute", "number", ("min", "mi", "mn", "minutes", "分")),
    Column("second", "number", ("sec", "secs", "ss", "sc", "seconds", "秒")),
    Column("millisecond", "number", ("msec", "milliseconds")),
)
