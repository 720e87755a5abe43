"""From a file of any usual format to typed columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..text_files import decode_text, read_bytes
from .cells import Grid
from .columns import Column
from .delimited import read_delimited
from .fields import FieldReader
from .parquet import read_parquet
from .table import Table
from .workbook import read_workbook

_MAX_BYTES = 1_000_000_000
_EXAMPLES = 5


def read_table(
    path: Path,
    columns: Sequence[Column],
    *,
    beside: Sequence[Column] = (),
    headers: Mapping[str, str | Sequence[str]] | None = None,
    day_first: bool | None = None,
    zone: tzinfo | None = None,
    sheet: str | None = None,
    skip_bad_rows: bool = False,
    max_bytes: int = _MAX_BYTES,
    content: bytes | None = None,
) -> Table:
    """Read CSV, xlsx or parquet, which are told apart by content. Raises `InputError`.

    `beside` are columns that are not read, but help to settle the header and the decimal mark.
    `headers` gives the file's own header for a column. A time may have several: date and time
    of day, or year to second. `zone` is that of times that state none, and defaults to UTC.
    With `skip_bad_rows` a bad row is left out and counted, unless every row is bad.
    `content` is the file's bytes, if the caller has read them already.
    """
    named = {
        name: (given,) if isinstance(given, str) else tuple(given)
        for name, given in (headers or {}).items()
    }
    sought = [
        replace(c, synonyms=(*c.synonyms, *named.get(c.name, ()))) for c in (*columns, *beside)
    ]
    if content is None:
        content = read_bytes(path, max_bytes=max_bytes)
    grid = _read_grid(content, path, sought, sheet)
    reader = FieldReader(grid, sought, day_first, zone)
    fields = {}
    problems = {row: f": {problem}" for row, problem in grid.problems.items()}
    for column in columns:
        field, found = reader.read(column, named.get(column.name, ()))
        if column.required:
            blank = np.flatnonzero(~field.filled).tolist()
            found |= dict.fromkeys(blank, "no value. Fill it in, or remove the row.")
        for row, problem in found.items():
            problems.setdefault(row, f", column {' + '.join(field.headers)!r}: {problem}")
        fields[column.name] = field
    examples = tuple(
        f"{grid.name}, {grid.row_word} {grid.row_numbers[row]}{problems[row]}"
        for row in sorted(problems)[:_EXAMPLES]
    )
    good = np.ones(len(grid.row_numbers), bool)
    good[list(problems)] = False
    if problems and not (skip_bad_rows and good.any()):
        more = f" There are {len(problems):,} bad rows in all." if len(problems) > 1 else ""
        raise InputError(examples[0] + more)
    if problems:
        fields = {
            name: replace(field, values=field.values[good], filled=field.filled[good])
            for name, field in fields.items()
        }
    return Table(grid.name, grid.row_word, grid.row_numbers[good], fields, len(problems), examples)


def _read_grid(content: bytes, path: Path, columns: Sequence[Column], sheet: str | None) -> Grid:
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, str(path), columns, sheet)
    if content.startswith(b"PAR1"):
        return read_parquet(content, str(path), columns)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: an old (xls) or password-protected workbook. Save it as plain xlsx or CSV."
        )
    return read_delimited(decode_text(content, path), str(path), columns)
