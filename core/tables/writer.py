"""The CSV that all our outputs are written in."""

import math
import re
from collections.abc import Iterable
from typing import TextIO

_UNSAFE_STARTS = tuple("=+-@\t\r\n#/'")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


class CsvWriter:
    """Writes the header at once. Open a file for it with `encoding="utf-8", newline=""`.

    Text that a spreadsheet would run, or a reader skip as a comment, gets a leading apostrophe,
    which `read_table` takes off. A number stays a number, even when it is passed as text.
    None and NaN are empty cells.
    """

    def __init__(self, file: TextIO, header: Iterable[str]) -> None:
        self._file = file
        self.write(header)

    def write(self, row: Iterable[str | float | None]) -> None:
        self._file.write(",".join(map(_cell, row)) + "\n")


def _cell(value: str | float | None) -> str:
    if not isinstance(value, str):
        return "" if value is None or math.isnan(value) else str(value)
    if _is_unsafe(value) and not _NUMBER.fullmatch(value):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def _is_unsafe(text: str) -> bool:
    return text.lstrip(" ").startswith(_UNSAFE_STARTS)


def original_text(cell: str) -> str:
    """A cell without the guard that keeps it text in a spreadsheet: ours, or `="007"`."""
    if cell.startswith("'") and _is_unsafe(cell[1:]):
        return cell[1:]
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell
