"""Picks as a table: `station,phase,time,probability`."""

import logging
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import numpy as np

from .errors import InputError
from .picks import Phase, Pick
from .station_codes import STATION, check_codes
from .tables import FRACTION, Column, CsvWriter, Table, read_table
from .tables.day_counts import DAY_COUNTS
from .times import NS_PER_S, format_time

_COLUMNS = (
    STATION,
    Column("phase", "text", ("phase type", "phase hint", "phase name", "wave"), ("type",), False),
    Column(
        "time",
        "time",
        ("pick time", "arrival time", "phase time", "peak time", "onset time", "timestamp"),
        ("date time", "arrival", "onset", "pick", "utc"),
    ),
    Column(
        "probability",
        "number",
        ("prob", "confidence", "phase score"),
        required=False,
        units=FRACTION,
    ),
)
# Direct and head waves, with the onset letter (impulsive or emergent) of older bulletins.
_PHASE = re.compile(r"[IE]?([PS])(?:[GNBHV1*]|[-_ ]?(?:WAVE|PHASE))?")

_log = logging.getLogger(__name__)


def read_picks(path: Path) -> list[Pick]:
    """The picks in the file's order. Raises `InputError`."""
    table = read_table(path, _COLUMNS)
    codes = check_codes(table)
    times_ns = table.times_ns("time")
    if len(table) > 3 and not np.any(times_ns % NS_PER_S):
        part = "a fraction of a second" if np.any(times_ns % (60 * NS_PER_S)) else "seconds"
        raise InputError(
            f"{table.name}: no time has {part}, which a spreadsheet may have dropped or another "
            "column may hold. Give each time in full in one column, like "
            "2024-01-31T13:45:07.123456Z."
        )
    if table.fields["time"].unit == DAY_COUNTS:
        raise InputError(
            f"{table.name}: the times may be seconds, or days that a spreadsheet has rounded. "
            "Export them in full, like 2024-01-31T13:45:07.123456Z."
        )
    probabilities = table.numbers("probability")
    for row in np.flatnonzero((probabilities < 0) | (probabilities > 1))[:1]:
        raise table.error(
            row,
            f"the probability is {probabilities[row]:g}. "
            "Give it from 0 to 1, or head the column 'probability (%)'.",
        )
    given = [None if math.isnan(value) else value for value in probabilities.tolist()]
    return list(map(Pick, codes, _phases(table), times_ns.tolist(), given))


def write_picks(picks: Iterable[Pick], text_file: TextIO) -> None:
    writer = CsvWriter(text_file, ("station", "phase", "time", "probability"))
    for pick in picks:
        probability = None if pick.probability is None else round(pick.probability, 4)
        writer.write((pick.station, pick.phase, format_time(pick.time_ns), probability))


def _phases(table: Table) -> list[Phase]:
    if "phase" not in table:
        _log.warning("%s: no column 'phase', so every pick is taken as P.", table.name)
        return ["P"] * len(table)
    labels = table.texts("phase")
    phases: dict[str, Phase] = {}
    for label in dict.fromkeys(labels):
        found = _PHASE.fullmatch(label.upper())
        if not found:
            problem = f"the phase is {label[:40]!r}. Write P or S, or remove the row."
            raise table.error(labels.index(label), problem)
        phases[label] = "P" if found[1] == "P" else "S"
    return [phases[label] for label in labels]
