"""Chooses the file's column for each wanted one, and gives its cells their type."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from itertools import takewhile

import numpy as np

from ..errors import InputError
from .cells import NO_VALUE, Cells, Grid, Problems, as_texts, shown
from .clock_rest import with_rest_of_clock
from .columns import DATE, TIME_PARTS, Candidate, Column, candidates, header_key
from .day_counts import DAY_COUNTS, from_day_counts, is_time_of_day
from .number_text import decimal_marks, parse_numbers
from .table import Field
from .time_column import parse_times, zone_in_header, zone_of_remark
from .time_text import full_year
from .units import check_direction, factor_of, unit_key
from .writer import original_text

_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "是")
_NO = ("no", "n", "false", "f", "0", "0.0", "nein", "falsch", "non", "faux", "否")
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_CLOCK_ALONE = re.compile(r"\d\d?:\d\d|\d{6}([.,]\d*)?$")
# What Excel, pandas and databases put before a time of day that has no date.
_DUMMY_DATE = re.compile(r"^(1899-12-3[01]|19(00|04|70)-01-01)[T ]")
_SHORT_YEAR_FIRST = re.compile(r"^\d\d(?=([-/. ])\d\d?\1\d\d?(?!\d))")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"), "") | {0xA0: " ", 0x202F: " "}

_log = logging.getLogger(__name__)

Reading = tuple[Field, Problems]


@dataclass
class FieldReader:
    grid: Grid
    columns: Sequence[Column]
    day_first: bool | None
    zone: tzinfo | None

    def read(self, column: Column, named: Sequence[str]) -> Reading:
        """The column, from the headers that the caller named or else from those that match."""
        if named:
            return self._typed(column, [self._named(column, header) for header in named])
        choices = [[found] for found in self._best(column)]
        if column.kind == "time" and self._has_one_time:
            choices = self._with_date(choices)
        if not choices and column.required:
            raise self._no_column(column.name, column.hint)
        if not choices:
            count = len(self.grid.row_numbers)
            blank = {"text": "", "number": np.nan, "flag": False, "time": 0}[column.kind]
            values = np.full(count, blank, dtype=object if column.kind == "text" else None)
            return Field(values, np.zeros(count, bool), ()), {}
        if len(choices) == 1:
            return self._typed(column, choices[0])
        return self._settle(column, choices)

    @property
    def _has_one_time(self) -> bool:
        """Then a column such as `date` or `second` can only be a part of it."""
        return sum(column.kind == "time" for column in self.columns) == 1

    def _best(self, column: Column) -> list[Candidate]:
        found = candidates(column, self.grid.headers)
        if len(found) > 1:
            found = [each for each in found if any(self._texts(each))] or found[:1]
        lowest = max(1, min((each.rank for each in found), default=1))
        return [each for each in found if each.rank <= lowest]

    def _named(self, column: Column, header: str) -> Candidate:
        headers = self.grid.headers
        found = [index for index, each in enumerate(headers) if each == header] or [
            each.index for each in candidates(Column(header, "text"), headers)
        ]
        if not found:
            raise self._no_column(header, "")
        if len(found) > 1:
            raise InputError(f"{self.grid.name}: several columns are {header!r}. Rename one.")
        return Candidate(found[0], headers[found[0]], 0, column.unit_in(headers[found[0]]))

    def _no_column(self, name: str, hint: str) -> InputError:
        headers = ", ".join(shown(header) for header in self.grid.headers[:30] if header)
        seen = f"among {headers}" if headers else "because it is empty"
        return InputError(
            f"{self.grid.name}: found no column {name!r} {seen}. "
            f"Put a header row above the data that names it. {hint}".rstrip()
        )

    def _with_date(self, choices: list[list[Candidate]]) -> list[list[Candidate]]:
        dates = self._best(DATE)
        times = [choice[0] for choice in choices if choice[0].index not in {d.index for d in dates}]
        found = [self._best(part) for part in TIME_PARTS]
        parts, present = [each[0] for each in found if each], list(map(bool, found))
        days = [[date] for date in dates] or ([parts[:3]] if all(present[:3]) else [])
        joined = []
        for time in times:
            first = _DUMMY_DATE.sub("", next(filter(None, self._texts(time)), ""))
            needs_day = days and (_CLOCK_ALONE.match(first) or is_time_of_day(first))
            joined += [[*day, time] for day in days] if needs_day else [[time]]
        if joined:
            return joined
        clock = [each[0] for each in takewhile(bool, found[3:])]
        lone_hour = len(clock) == 1 and ":" not in "".join(self._texts(clock[0])[:100])
        if lone_hour or len(clock) < sum(present[3:]):
            # The date alone would silently put every row at midnight.
            return []
        days = [parts[:3]] if clock and all(present[:3]) else days
        return [[*day, *clock] for day in days]

    def _settle(self, column: Column, choices: list[list[Candidate]]) -> Reading:
        """Rule out choices while any are left: unreadable, then repeated, then by another name."""
        keys = [header_key(choice[-1].header) for choice in choices]
        options = [
            (choice[-1], self._typed(column, choice), keys.count(key))
            for choice, key in zip(choices, keys, strict=True)
        ]
        options = [o for o in options if len(o[1][1]) < o[1][0].filled.sum()] or options[:1]
        options = [o for o in options if o[2] == 1] or options
        exact = [o for o in options if o[0].rank == 0] or options
        chosen = exact[0][1]
        for group in (exact, options):
            differing = [found for found, (field, _), _ in group if not _same(field, chosen[0])]
            if differing and group is exact:
                listed = " and ".join(f"{o[0].header!r} (column {o[0].index + 1})" for o in exact)
                raise InputError(
                    f"{self.grid.name}: {listed} could each be {column.name!r}, and they differ. "
                    f"Head the right one {column.name!r}, and rename the rest."
                )
            if differing and column.kind != "text":
                used, unused = exact[0][0].header, differing[0].header
                _log.warning("%s: using column %r, not %r.", self.grid.name, used, unused)
        return chosen

    def _texts(self, found: Candidate) -> list[str]:
        return as_texts(self.grid.columns[found.index])

    def _typed(self, column: Column, parts: list[Candidate]) -> Reading:
        last = parts[-1]
        cells = self.grid.columns[last.index]
        unit = last.unit or self.grid.units.get(last.index, "")
        headers = tuple(part.header for part in parts)
        try:
            if column.kind == "number":
                field, problems = self._numbers(column, cells, unit)
            elif column.kind == "time":
                field, problems = self._times(parts)
            else:
                field, problems = (_flags if column.kind == "flag" else _texts)(as_texts(cells))
        except ValueError as error:
            raise InputError(f"{self.grid.name}, column {last.header!r}: {error}") from None
        return replace(field, headers=headers, unit=field.unit or unit), problems

    def _numbers(self, column: Column, cells: Cells, unit: str) -> Reading:
        check_direction(column.name, unit)
        factor = factor_of(unit, column.units) if column.units else 1.0
        if factor is None:
            known = {size: name for name, size in reversed(list((column.units or {}).items()))}
            raise ValueError(
                f"the unit {unit!r} is unknown. Convert it to one of: "
                f"{', '.join(reversed(known.values()))}. {column.hint}".rstrip()
            )
        values, problems = parse_numbers(cells, factor, column.units or {}, lambda: self._mark)
        filled = ~np.isnan(values)
        filled[list(problems)] = True
        return Field(values, filled, ()), problems

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, from all the columns of numbers and from the separator."""
        numeric = [
            self.grid.columns[found.index]
            for column in self.columns
            if column.kind == "number"
            for found in candidates(column, self.grid.headers)
        ]
        if marks := decimal_marks(numeric):
            return min(marks) if len(marks) == 1 else None
        commas = any(isinstance(cells, list) and "," in "".join(cells) for cells in numeric)
        return None if commas or self.grid.separator == ";" else "."

    def _times(self, parts: list[Candidate]) -> Reading:
        remarks = [self.grid.units.get(part.index) or part.unit for part in parts]
        zone = zone_of_remark("", self.zone)
        day_first = self.day_first
        # Beside an hour or a second, a remark is a unit unless it names UTC.
        telling = {1: remarks, 2: remarks, 4: remarks[::3]}.get(len(parts), [])
        named = [
            zone_in_header(remark) or zone_in_header(part.header)
            for part, remark in zip(parts, remarks, strict=True)
        ]
        for remark in filter(None, (*named, *telling)):
            stated = zone_of_remark(remark, self.zone)
            zone = zone if stated is zone_of_remark("", self.zone) else stated
            if order := re.match(r"(d+\Wm+|m+\Wd+)\Wy", remark.lower()):
                day_first = order[1][0] == "d"
        columns = [self.grid.columns[part.index] for part in parts]
        in_seconds = any(unit_key(remark).endswith(("s", "sec")) for remark in remarks)
        counted = None if in_seconds else self._day_counts(parts[0])
        columns[0] = counted or columns[0]
        if re.match(r"y+\Wm+\Wd", remarks[0].lower()):
            columns[0] = list(map(_with_full_year, as_texts(columns[0])))
        if len(parts) == 2 and not in_seconds:
            columns[1] = from_day_counts(self._texts(parts[1]), time_of_day=True) or columns[1]
        cells = columns[0]
        if len(parts) > 1:
            cells = [_joined(row) for row in zip(*map(as_texts, columns), strict=True)]
        if self._has_one_time:
            cells = with_rest_of_clock(cells, self.grid)
        times_ns, filled, problems = parse_times(cells, day_first, zone)
        return Field(times_ns, filled, (), DAY_COUNTS if counted else ""), problems

    def _day_counts(self, found: Candidate) -> list[str] | None:
        cells = self.grid.columns[found.index]
        is_dated = not isinstance(cells, list) and cells.dtype.kind == "M"
        moments = None if is_dated else from_day_counts(as_texts(cells))
        if moments:
            _log.warning(
                "%s: column %r is read as %s, so it starts at %s.",
                *(self.grid.name, found.header, DAY_COUNTS, next(filter(None, moments))),
            )
        return moments


def _with_full_year(text: str) -> str:
    return _SHORT_YEAR_FIRST.sub(lambda year: str(full_year(int(year[0]))), text)


def _joined(cells: tuple[str, ...]) -> str:
    """One text from a date and a time of day, each of which may be in several cells."""
    if all(cell.lower() in NO_VALUE for cell in cells):
        return ""
    if len(cells) == 2 or not re.fullmatch(r"\d{0,4}", cells[0]):
        day, clock = re.sub(r"[T ]00:00(:00(\.0*)?)?$", "", cells[0]), cells[1:]
    else:
        short = cells[0].isdecimal() and len(cells[0]) <= 2
        year = str(full_year(int(cells[0]))) if short else cells[0]
        day, clock = "-".join((year, *cells[1:3])), cells[3:]
    if len(clock) == 1:
        clock = (_DUMMY_DATE.sub("", clock[0]),)
    if len(clock) >= 3:
        second = clock[2] if re.search("[.,]", clock[2]) else clock[2].zfill(2 * bool(clock[2]))
        fraction = f".{clock[3].zfill(3)}" if len(clock) > 3 else ""
        return f"{day} {clock[0]}:{clock[1].zfill(2 * bool(clock[1]))}:{second}{fraction}"
    if len(clock) == 2:
        return f"{day} {clock[0]}:{clock[1].zfill(2 * bool(clock[1]))}"
    return f"{day} {clock[0] or '(no time)'}" if clock else day


def _texts(cells: list[str]) -> Reading:
    # Most cells repeat, so each distinct one is cleaned and stored once.
    cleaned = {cell: original_text(str(cell).translate(_INVISIBLE)) for cell in set(cells)}
    values = np.array([cleaned[cell] for cell in cells], dtype=object)
    return Field(values, values != "", ()), {}


def _flags(cells: list[str]) -> Reading:
    words = [unicodedata.normalize("NFKC", cell).lower() for cell in cells]
    filled = np.array([word not in NO_VALUE for word in words], dtype=bool)
    problems = {
        row: f"{shown(cells[row])} is neither yes nor no. Write yes or no."
        for row in np.flatnonzero(filled).tolist()
        if words[row] not in _FLAGS
    }
    return Field(np.array([_FLAGS.get(word) for word in words], dtype=bool), filled, ()), problems


def _same(one: Field, other: Field) -> bool:
    if one.values.dtype.kind == "f":
        # Metres beside feet agree only to their rounding.
        slack = 0.0 if one.unit == other.unit else 0.05
        return bool(np.allclose(one.values, other.values, rtol=1e-9, atol=slack, equal_nan=True))
    return bool(np.array_equal(one.values, other.values))
