"""A table's cells before they are typed, whatever the file's format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ..arrays import Ints

Cells = list[str] | NDArray[Any]
"""Trimmed text, or a typed column of a parquet file."""
Row = tuple[int, Sequence[str]]
"""A row's number in its file, and its cells."""
Problems = dict[int, str]
"""What is wrong with each bad row, by its index."""

NO_VALUE = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "null", "none")
)
"""In lower case. They are blank in every kind of column but text, where NA may be a code."""


class StoredNumber(str):
    """A spreadsheet's number as text. Its point is a decimal point, whatever the locale."""


@dataclass
class Grid:
    name: str
    row_word: str
    headers: list[str]
    row_numbers: Ints
    columns: dict[int, Cells]
    """Only the columns that may be wanted."""
    units: dict[int, str] = field(default_factory=dict)
    """From a row of units, or from the file's own types."""
    problems: Problems = field(default_factory=dict)
    separator: str = ""


def as_texts(cells: Cells) -> list[str]:
    if isinstance(cells, list):
        return cells
    if cells.dtype.kind == "f":
        return [
            "" if value != value else repr(value).removesuffix(".0") for value in cells.tolist()
        ]
    return ["" if text == "NaT" else text for text in cells.astype(str).tolist()]


def shown(cell: str) -> str:
    """A cell, quoted and short enough for a message."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
