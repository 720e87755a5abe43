"""A user's table, as typed columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask
from ..errors import InputError
from .units import LENGTH, factor_of


@dataclass(frozen=True)
class Field:
    """One column as read: its values, and where in the file they came from."""

    values: NDArray[Any]
    filled: Mask
    headers: tuple[str, ...]
    """As the file spells them. A time may come from several."""
    unit: str = ""
    """As the file spells it. The values are already in SI."""


@dataclass(frozen=True)
class Table:
    """An optional column that the file lacks is not `in` the table, and reads as all blank."""

    name: str
    """The file, and the sheet of a workbook."""
    row_word: str
    row_numbers: Ints
    """Each row's line in a text file or row in a sheet, counted from 1."""
    fields: Mapping[str, Field]
    bad_row_count: int = 0
    bad_row_examples: tuple[str, ...] = ()
    """The messages of the first few rows that were left out."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return bool(self.fields[column].headers)

    def texts(self, column: str) -> list[str]:
        """Blank is the empty string."""
        return list(self.fields[column].values)

    def numbers(self, column: str) -> Floats:
        """In SI. Blank is NaN."""
        return self.fields[column].values

    def times_ns(self, column: str) -> Ints:
        """UTC. Where the column is optional, `filled` says which rows have a time."""
        return self.fields[column].values

    def flags(self, column: str, *, default: bool) -> Mask:
        return np.where(self.filled(column), self.fields[column].values, default)

    def filled(self, column: str) -> Mask:
        return self.fields[column].filled

    def check_length_units(self, *columns: str) -> None:
        """Beside feet, a length with no unit can't be taken as metres. Raises `InputError`."""
        fields = [f for f in map(self.fields.__getitem__, columns) if np.nan_to_num(f.values).any()]
        other = next((f for f in fields if factor_of(f.unit, LENGTH) != 1), None)
        if other and (bare := next((f for f in fields if not f.unit), None)):
            raise InputError(
                f"{self.name}: {bare.headers[0]!r} has no unit, and {other.headers[0]!r} is in "
                f"{other.unit}. Add ({other.unit}) or (m) to its header."
            )

    def place(self, row: int) -> str:
        """Such as `line 12`."""
        return f"{self.row_word} {self.row_numbers[row]}"

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.place(row)}: {problem}")
