"""Finds the header among a file's first rows, and the data among the rest."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .cells import NO_VALUE, Grid, Row
from .columns import DATE, HALF_DAY, TIME_PARTS, Column, candidates, header_key
from .units import ENERGY, LENGTH, factor_of, unit_key

HEADER_SEARCH_ROWS = 200
COMMENT_MARKS = ("#", "//")
_COMMON_UNITS = {*LENGTH, *ENERGY, "utc", "s", "hz", "%", "deg", "degrees", "°"}
_SENTENCE = re.compile(r"[^\W\d].*(:| .* )")
_TOTALS = frozenset(("total", "total:", "totals", "grand total", "summe", "合计"))
_VALUE = re.compile(r"\s*[-+.]?\d|.*\d:\d\d")
_POWER = re.compile(r"^[(\[]?[x\u00d7]? ?10(\^[-+]?\d+|[\u207b²³\u2074-\u2079]+) ?")
_RULE = re.compile(r"[-=_:+|` ]*")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Header:
    number: int
    cells: list[str]
    score: tuple[int, int, bool] = (0, 0, False)
    """Required columns found, all columns found, and whether the row is no comment."""


def with_time_parts(columns: Sequence[Column]) -> list[Column]:
    """A table's only time may be spread over several columns."""
    one_time = sum(column.kind == "time" for column in columns) == 1
    return [*columns, DATE, *TIME_PARTS, HALF_DAY] if one_time else list(columns)


def find_header(rows: Iterable[Row], columns: Sequence[Column]) -> Header:
    """The row that names most of the columns."""
    best = Header(0, [])
    columns = with_time_parts(columns)
    for number, row in rows:
        cells = [cell.strip() for cell in row]
        if not any(cells):
            continue
        commented = cells[0].startswith(COMMENT_MARKS) and cells[0] != "#"
        found = [column for column in columns if any(map(column.match, cells))]
        required = sum(column.required for column in found)
        score = (required, len(found), not commented)
        if score > best.score or not best.cells:
            best = Header(number, cells, score)
    return best


def gather(
    name: str,
    row_word: str,
    header: Header,
    rows: Iterable[Row],
    columns: Sequence[Column],
    separator: str = "",
) -> Grid:
    """The cells of the rows below the header, in the columns that may be wanted."""
    columns = with_time_parts(columns)
    width = len(header.cells)
    kept: dict[int, list[str]] = {
        index: [] for index, cell in enumerate(header.cells) if any(c.match(cell) for c in columns)
    }
    grid = Grid(name, row_word, header.cells, np.empty(0, int), dict(kept), separator=separator)
    numbers: list[int] = []
    appenders = [(index, cells.append) for index, cells in kept.items()]

    def keep(number: int, cells: Sequence[str]) -> None:
        if len(cells) != width:
            if any(cell.strip() for cell in cells[width:]) or separator == " ":
                grid.problems[len(numbers)] = _width_problem(len(cells), width, separator)
            cells = [*cells, *[""] * (width - len(cells))]
        numbers.append(number)
        for index, append in appenders:
            append(cells[index])

    # One cell rules out nearly every row as a repeat of the header.
    probe = next(iter(kept), 0)
    probed = header.cells[probe].lower() if width else ""
    keys = _keys(header.cells)
    commented_out: list[Row] = []
    footer: list[Row] = []
    any_values, other_header = False, 0
    for number, cells in rows:
        first = cells[0].strip() if cells else ""
        if not first[:1].isalnum():
            if _RULE.fullmatch("".join(cells).strip()):
                continue
            if first.startswith(COMMENT_MARKS) and first.lower() not in NO_VALUE:
                if len(cells) == width and any(cells[1:]) and _keys(cells) != keys:
                    commented_out.append((number, cells))
                continue
        if len(cells) > probe and cells[probe].strip().lower() == probed and _keys(cells) == keys:
            continue
        if not any_values and not grid.units and _is_units_row(cells):
            grid.units = {index: cell.strip(" ()[]") for index, cell in enumerate(cells)}
            continue
        if first[:1].isdigit() or any(map(_VALUE.match, cells)):
            any_values = True
            if other_header:
                raise InputError(
                    f"{name}, {row_word} {other_header}: a second header, with other columns or "
                    "units than the first. Make them agree, or give each table its own file."
                )
        elif _contradicts(cells, header.cells, columns):
            other_header = number
        if first.lower() in _TOTALS or (
            " " in first and width > 1 and not any(cells[1:]) and _SENTENCE.match(first)
        ):
            footer.append((number, cells))
            continue
        while footer:
            keep(*footer.pop(0))
        keep(number, cells)
    if not numbers:
        # Where every row begins with the mark, it is part of a name such as #1.
        while commented_out:
            keep(*commented_out.pop(0))
    for skipped, what in ((commented_out, "comments"), (footer, "a footer")):
        if skipped:
            where = f"{len(skipped)} {row_word}(s), from {row_word} {skipped[0][0]}"
            _log.warning("%s: left out as %s: %s.", name, what, where)
    grid.row_numbers = np.array(numbers, dtype=np.int64)
    if separator:
        grid.columns = {index: list(map(str.strip, cells)) for index, cells in kept.items()}
    return grid


def _keys(cells: Sequence[str]) -> list[str]:
    return [header_key(cell) for cell in cells if cell.strip()]


def _contradicts(cells: Sequence[str], header: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether the row is a header that has a column in another place or unit."""

    def places(column: Column, row: Sequence[str]) -> set[tuple[int, float | None]]:
        found = candidates(column, row)
        return {(f.index, factor_of(f.unit, column.units) if column.units else 1) for f in found}

    named = [(new, places(c, header)) for c in columns if (new := places(c, cells))]
    shared = [bool(new & old) for new, old in named if old]
    return len(shared) > 1 and not all(shared)


def _is_units_row(cells: Sequence[str]) -> bool:
    cells = [_POWER.sub("", cell.strip()) for cell in cells]
    if any(re.match(r"[-+.]?\d", cell) for cell in cells):
        return False
    return any(unit_key(cell) in _COMMON_UNITS for cell in cells[1:] or cells)


def _width_problem(count: int, width: int, separator: str) -> str:
    cure = {
        ",": "Write decimals with a point, and put text that holds a comma in quotes.",
        " ": "Fill every cell and quote text that holds a space, or separate cells with commas.",
    }.get(separator, "Give every column a header, and quote text that holds the separator.")
    return f"{count} cells under a header of {width}. {cure}"
