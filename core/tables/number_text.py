"""Numbers as people write them: 1234.5, 1 234,5, 1,234.5 or 1.234,5."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..arrays import Floats
from .cells import NO_VALUE, Cells, Problems, StoredNumber, as_texts, shown
from .units import Units, unit_key

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+|%)")
_BY_DECIMAL_MARK = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} '\u2019]\d{{2,3}})*[{group} '\u2019]\d{{3}})"
        rf"([{mark}]\d*)?([eEdD][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def decimal_marks(columns: Iterable[Cells]) -> set[str]:
    """The decimal marks that the cells prove: 1,5 and 1.234.567 both prove the comma."""
    marks = set()
    for cells in columns:
        if not isinstance(cells, list):
            continue
        commas = "," in "".join(cells)
        for cell in cells:
            if isinstance(cell, StoredNumber) or not ("." in cell or "," in cell):
                continue
            number = _split_unit(cell)[0]
            fitting = [mark for mark, form in _BY_DECIMAL_MARK.items() if form.fullmatch(number)]
            if len(fitting) == 1:
                marks.add(fitting[0])
                if not commas:
                    break
    return marks


def parse_numbers(
    cells: Cells, factor: float, units: Units, table_mark: Callable[[], str | None]
) -> tuple[Floats, Problems]:
    """Values times `factor`, or in the unit that a cell names itself. Blank is NaN.

    `table_mark` is asked for the decimal mark when the column alone leaves it open.
    """
    if not isinstance(cells, list) and cells.dtype.kind in "fiu":
        return _finite(cells.astype(float) * factor)
    cells = as_texts(cells)
    marks = decimal_marks([cells])
    mark = min(marks) if len(marks) == 1 else None
    joined = "".join(cells)
    if not marks and ("." in joined or "," in joined):
        mark = table_mark()
    if "," not in joined and "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            return _finite(np.array([cell or "nan" for cell in cells], dtype=float) * factor)
    values = np.full(len(cells), np.nan)
    problems = {}
    for row, cell in enumerate(cells):
        if cell.lower() not in NO_VALUE:
            try:
                values[row] = _parse(cell, mark, factor, units)
            except ValueError as error:
                problems[row] = f"{shown(cell)} {error}"
    return values, problems


def _finite(values: Floats) -> tuple[Floats, Problems]:
    rows = np.flatnonzero(np.isinf(values)).tolist()
    return values, dict.fromkeys(rows, "the value is infinite. Give a finite number.")


def _split_unit(cell: str) -> tuple[str, str]:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    cell = cell.lstrip("'")
    split = _WITH_UNIT.fullmatch(cell[:100])
    return (split[1], unit_key(split[2])) if split else (cell, "")


def _parse(cell: str, mark: str | None, factor: float, units: Units) -> float:
    if isinstance(cell, StoredNumber):
        return float(cell) * factor
    number, unit = _split_unit(cell)
    if _EITHER_WAY.fullmatch(number) and mark is None:
        whole, decimal = re.sub("[.,]", "", number), number.replace(",", ".")
        raise ValueError(f"may be {whole} or a decimal. Write {whole} or {decimal}0.")
    for choice in (",", ".") if mark == "," else (".", ","):
        if _BY_DECIMAL_MARK[choice].fullmatch(number) and (not unit or unit in units):
            plain = re.sub(rf"[^-+\deEdD{choice}]", "", number).replace(",", ".")
            with suppress(ValueError):
                value = float(plain.lower().replace("d", "e")) * units.get(unit, factor)
                if math.isfinite(value):
                    return value
    raise ValueError("is not a finite number. Write one such as 1234.5.")
