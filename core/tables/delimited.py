"""Text tables: CSV with any usual separator, or columns set apart by spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile

from ..errors import InputError
from .cells import Grid, Row
from .columns import Column
from .layout import COMMENT_MARKS, HEADER_SEARCH_ROWS, Header, find_header, gather

_SEPARATORS = (",", ";", "\t", "|", "\uff0c", "  ", " ")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_LONGEST_HEADER = 20_000
# A quoted text, a word with its unit in brackets, or a word.
_WORD = re.compile(r'"([^"]*)"|([^\W\d]\S{0,60} [(\[][^)\]]{1,40}[)\]]|\S+)')
_END_OF_TIME = re.compile(r"\d\d?:\d\d\S*|[AP]M|UTC")


def read_delimited(text: str, name: str, columns: Sequence[Column]) -> Grid:
    lines = text.split("\n")
    separators: Sequence[str] = _SEPARATORS
    if declared := _DECLARED.fullmatch(lines[0]):
        separators, lines[0] = (declared[1],), ""
    top = [line[:_LONGEST_HEADER] for line in lines[:HEADER_SEARCH_ROWS]]
    headers = {
        separator: find_header(_split(top, 0, separator, name, lenient=True), columns)
        for separator in separators
    }
    separator = max(separators, key=lambda separator: headers[separator].score)
    header = headers[separator]
    if separator == "  " and headers[" "].score == header.score:
        separator, header = " ", headers[" "]
    rows = _split(lines, max(header.number - 1, 0), separator, name, lenient=False)
    with suppress(StopIteration):
        next(rows)
    if separator in (" ", "  "):
        if header.cells and header.cells[0] in COMMENT_MARKS and not _numbered(lines, header):
            header = Header(header.number, header.cells[1:])
        separator = " "
        rows = ((number, _rejoin_times(cells, len(header.cells))) for number, cells in rows)
    return gather(name, "line", header, rows, columns, separator)


def _rejoin_times(cells: Sequence[str], width: int) -> Sequence[str]:
    """A space inside a time has split it, if the row has more cells than the header."""
    joined = list(cells)
    for index in range(len(joined) - 1, 0, -1):
        if len(joined) > width and _END_OF_TIME.fullmatch(joined[index]):
            joined[index - 1 : index + 1] = [f"{joined[index - 1]} {joined[index]}"]
    return joined


def _numbered(lines: list[str], header: Header) -> bool:
    """Whether a lone # heads a column of row numbers, and is no comment mark."""
    below = takewhile(str.strip, lines[header.number : header.number + 5])
    rows = [line.split() for line in below]
    return all(
        len(row) == len(header.cells) and row[0].isdecimal() and ":" not in "".join(row)
        for row in rows
    )


def _split(
    lines: list[str], start: int, separator: str, name: str, *, lenient: bool
) -> Iterator[Row]:
    taken = start
    for index in range(start, len(lines)):
        if index < taken:
            continue
        line = lines[index]
        if separator == " ":
            yield index + 1, [quoted or bare for quoted, bare in _WORD.findall(line)]
        elif separator == "  ":
            yield index + 1, [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
        elif '"' not in line:
            yield index + 1, line.split(separator)
        elif found := _split_quoted(lines, index, separator):
            taken = index + found[0]
            yield index + 1, found[1]
        elif lenient or line.lstrip().startswith(COMMENT_MARKS):
            yield index + 1, line.split(separator)
        else:
            raise InputError(
                f"{name}, line {index + 1}: a quote is opened and not closed. "
                "Close it, or remove it."
            )


def _split_quoted(lines: list[str], index: int, separator: str) -> tuple[int, list[str]] | None:
    """How many lines the row takes, and its cells."""
    line = lines[index]
    with suppress(csv.Error):
        cells = next(csv.reader((line + "\n",), delimiter=separator, skipinitialspace=True))
        if not cells[-1].endswith("\n"):
            return 1, cells
        if not line.lstrip().startswith(COMMENT_MARKS):
            # Strictly, or a stray quote would swallow the rows up to the next one.
            rest = (lines[later] + "\n" for later in range(index, len(lines)))
            reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
            cells = next(reader)
            return reader.line_num, cells
    return None
