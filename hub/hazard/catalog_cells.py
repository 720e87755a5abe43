"""A catalog's table, read so that a bad cell costs no event, with an account of what was used."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.site import MagnitudeScale
from ...core.tables import Column, Table, read_table
from ...core.tables.time_column import zone_in_header
from ...core.tables.units import Units, factor_of
from .catalog_columns import COLUMNS, EVENT_KEY, METHOD, NUMBERS, TIME, TYPE

_AMBIGUOUS_DATE = re.compile("day or its month first|order is unknown|in another order")
_MOST_BAD_SHARE = 0.2


@dataclass(frozen=True)
class ReadOptions:
    """Each overrides what the file would otherwise be taken to mean."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    time_zone: tzinfo | None = None
    day_first: bool | None = None
    length_unit: str | None = None
    energy_unit: str | None = None
    scale: MagnitudeScale = field(default_factory=MagnitudeScale)
    grid: Grid | None = None
    """Where the mine grid lies, for a catalog in degrees."""
    sheet: str | None = None
    outages: Path | None = None


class _FirstTimeRound(tzinfo):
    """Takes the hour that the clocks repeat as the first of the two, so no event is lost to it."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        return self._zone.utcoffset(moment and moment.replace(tzinfo=self._zone, fold=0))

    def dst(self, moment: datetime | None) -> None:
        return None

    def tzname(self, moment: datetime | None) -> str:
        return str(self._zone)


class CatalogCells:
    """A row is left out only if it has no time. Raises `InputError`."""

    def __init__(self, path: Path, content: bytes, options: ReadOptions) -> None:
        self._path, self._content, self._options = path, content, options
        self.faults: dict[str, tuple[int, tuple[str, ...]]] = {}
        try:
            self.table = self._whole()
        except InputError as error:
            self._refuse_several_solutions()
            raise _with_option(error) from None
        if len(set(self.table.texts("method"))) > 1:
            self._refuse_several_solutions()
        time = self.table.fields["time"]
        stated = re.search(r"(?i)utc|gmt|^[-+]\d", time.unit)
        named = next(filter(None, map(zone_in_header, time.headers)), "")
        named = re.sub(r"(?i) [a-z].*", "", named)
        zone = time.unit if stated else named or options.time_zone or "UTC"
        headers = " + ".join(f"'{header}'" for header in time.headers)
        self.used = {"time": f"{headers}, in {zone} unless a time states its offset"}

    def filled(self, name: str) -> int:
        return int(self.table.filled(name).sum())

    def numbers(self, name: str) -> Floats:
        """In SI, with a log undone. A column that is there is noted as used."""
        found = self.table.fields[name]
        if not found.headers:
            return found.values
        (unit, factor), units = self.unit_of(name), _units_of(name)
        assumed = {"energy": "J", "moment": "N m"}.get(name.removeprefix("log_"), "m" * bool(units))
        how = f", in {unit}" if unit else f", taken as {assumed}" if assumed else ""
        self.used[name] = f"'{found.headers[0]}'{how}"
        if name.startswith("log_"):
            return np.asarray(factor * 10 ** np.minimum(found.values, 99))
        return np.asarray(found.values * (factor / (factor_of(found.unit, units) or 1.0)))

    def unit_of(self, name: str) -> tuple[str, float]:
        """That of the option or else the header, and its factor to SI."""
        options, units, unit = self._options, _units_of(name), self.table.fields[name].unit
        given = options.energy_unit if "energy" in name else "ft" in units and options.length_unit
        if given:
            return given, units[given.casefold()]
        if name.startswith("log_"):
            unit = re.sub(r"(?i)^(log|lg)(10)?", "", unit).strip(" ()")
        # The table reader ignores case, and so takes millijoules for megajoules.
        factor = 1e-3 if unit == "mJ" else factor_of(unit, units) if units else 1.0
        if factor is None and re.search(r"10\^?\d|\d[eE]", unit):
            header = self.table.fields[name].headers[0]
            raise InputError(
                f"{self.table.name}, column {header!r}: the unit {unit!r} is unknown. "
                "Write it with no power of ten, such as kJ."
            )
        return (unit, factor) if factor else ("", 1.0)

    def other(self, *columns: Column) -> Table | None:
        """Further columns of the file, or None if it lacks one."""
        with suppress(InputError):
            return self._read(*columns)
        return None

    def _read(self, *columns: Column, beside: Sequence[Column] = ()) -> Table:
        options, names = self._options, {column.name for column in (*columns, *beside)}
        return read_table(
            self._path,
            columns,
            beside=beside,
            headers={name: given for name, given in options.columns.items() if name in names},
            day_first=options.day_first,
            zone=options.time_zone and _FirstTimeRound(options.time_zone),
            sheet=options.sheet,
            skip_bad_rows=True,
            content=self._content,
        )

    def _whole(self) -> Table:
        table = self._read(*COLUMNS)
        if not table.bad_row_count:
            return table
        timed = self._read(TIME, TYPE, METHOD)
        self._note("Rows left out, with no readable time or the wrong number of cells", timed)
        fields = {}
        for column in NUMBERS:
            values = np.full(len(timed), np.nan)
            if column.name in table:
                others = [each for each in NUMBERS if each is not column and each.name in table]
                part = self._read(replace(TIME, kind="text", required=False), column, beside=others)
                rows: Ints = np.flatnonzero(np.isin(timed.row_numbers, part.row_numbers))
                kept = np.isin(part.row_numbers, timed.row_numbers)
                values[rows] = part.numbers(column.name)[kept]
                if len(rows) < len(timed):
                    fault = f"Infinite or unreadable values of {column.name}, read as blank"
                    self._note(fault, replace(part, bad_row_count=len(timed) - len(rows)))
            fields[column.name] = replace(
                table.fields[column.name], values=values, filled=np.isfinite(values)
            )
        return replace(timed, fields={**timed.fields, **fields})

    def _note(self, fault: str, table: Table) -> None:
        count, examples = table.bad_row_count, table.bad_row_examples
        for example in examples:
            if _AMBIGUOUS_DATE.search(example) or "or a decimal" in example:
                raise InputError(example)
        understood = all("is infinite" in example for example in examples)
        if count > max(5, _MOST_BAD_SHARE * (len(table) + count)) and not understood:
            raise InputError(f"{examples[0]} There are {count:,} such rows, too many to pass over.")
        if count:
            self.faults[fault] = count, examples

    def _refuse_several_solutions(self) -> None:
        if table := self.other(EVENT_KEY, replace(METHOD, required=True)):
            keys, methods = table.texts("event"), table.texts("method")
            if len(set(zip(keys, methods, strict=True))) >= 1.2 * len(set(keys)):
                raise InputError(
                    f"{table.name}: its {len(keys):,} rows are {len(set(keys)):,} events, each "
                    f"located by several methods (column '{table.fields['method'].headers[0]}'). "
                    "Export one row an event, under headers that are all different."
                )


def _units_of(name: str) -> Units:
    return next(each.units for each in NUMBERS if each.name == name.removeprefix("log_")) or {}


def _with_option(error: InputError) -> InputError:
    if _AMBIGUOUS_DATE.search(str(error)):
        return InputError(f"{error} Or give --day-first or --month-first.")
    if "could each be" in str(error):
        return InputError(f"{error} Or choose with --column NAME=HEADER.")
    return error
