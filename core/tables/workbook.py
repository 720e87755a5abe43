"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from itertools import islice
from typing import Any

from ..errors import InputError
from .cells import Grid, Row, StoredNumber
from .columns import Column
from .day_counts import moment_text
from .layout import HEADER_SEARCH_ROWS, find_header, gather

_MAX_UNPACKED_BYTES = 1_000_000_000


def read_workbook(content: bytes, name: str, columns: Sequence[Column], sheet: str | None) -> Grid:
    """The named sheet, or the only one that has the columns."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(content, name, columns, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its zip and XML parsers' errors through
        raise InputError(
            f"{name}: not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _read(content: bytes, name: str, columns: Sequence[Column], sheet: str | None) -> Grid:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{name}: unpacks to more than 1 GB. Save it as CSV or parquet.")
    book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    # openpyxl rounds dates to the millisecond, too coarse for picks, so take them as numbers.
    book._date_formats = set()
    visible = [each for each in book.worksheets if each.sheet_state == "visible"]
    sheets = [each for each in book.worksheets if each.title == sheet] if sheet else visible
    if not sheets:
        raise InputError(f"{name}: no sheet {sheet!r}. Name one of {', '.join(book.sheetnames)}.")
    headers = [
        find_header(islice(_rows(each, book.epoch), HEADER_SEARCH_ROWS), columns) for each in sheets
    ]
    best = max(header.score[0] for header in headers)
    grids = [
        gather(
            f"{name}, sheet {each.title!r}",
            "row",
            header,
            islice(_rows(each, book.epoch), header.number, None),
            columns,
        )
        for each, header in zip(sheets, headers, strict=True)
        if header.score[0] == best
    ]
    filled = [grid for grid in grids if len(grid.row_numbers)] or grids[:1]
    if len(filled) > 1 and best >= sum(column.required for column in columns):
        titles = " and ".join(grid.name.removeprefix(f"{name}, ") for grid in filled)
        raise InputError(f"{name}: {titles} each hold such a table. Hide all but one of them.")
    return filled[0]


def _rows(sheet: Any, epoch: datetime) -> Iterator[Row]:
    # Some programs write a wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), start=1):
        yield number, [_text(cell, epoch) for cell in row]


def _text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if cell.is_date and 0 <= value < 200_000:
        return moment_text(value, epoch)
    digits = repr(value).removesuffix(".0")
    if re.fullmatch("0+", cell.number_format or "") and digits.isdecimal():
        digits = digits.zfill(len(cell.number_format))
    return StoredNumber(digits)
