"""When the network was not listening. An outage is never taken for a quiet period."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tables import Column, read_table
from ...core.times import NS_PER_S
from ..catalog.outages import Outage

SILENCE_RULE = (
    "A silence is taken for an outage once it lasts over 24 hours and over 10 times the 90th "
    "percentile of the 200 intervals between events before it."
)
SILENT = "the catalog is silent"
_LEAST_SILENCE_NS = 86_400 * NS_PER_S
_FIRST_SILENCE_NS = 30 * _LEAST_SILENCE_NS
"""Used until there are enough intervals to go by."""
_COLUMNS = (
    Column("start", "time", ("from", "begin", "start time", "down")),
    Column("end", "time", ("to", "until", "stop", "end time", "up")),
    Column("reason", "text", ("cause", "note", "notes", "comment"), required=False),
)


class Outages:
    """In order, and cut so that none overlap."""

    def __init__(self, outages: Iterable[Outage] = ()) -> None:
        self._all: list[Outage] = []
        for outage in sorted(outages, key=lambda each: each.start_ns):
            if self._all and outage.start_ns < self._all[-1].end_ns:
                outage = replace(outage, start_ns=self._all[-1].end_ns)
            if outage.end_ns > outage.start_ns:
                self._all.append(outage)
        rows = [(each.start_ns, each.end_ns, each.known_ns) for each in self._all]
        self._starts, self._ends, known = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        self._known = np.clip(known, self._starts, self._ends)

    def __iter__(self) -> Iterator[Outage]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def at(self, times_ns: Ints) -> Ints:
        """The index of the outage that was known to be in progress at each time, or -1."""
        if not self._all:
            return np.full(len(times_ns), -1)
        last = np.searchsorted(self._known, times_ns) - 1
        return np.where((last >= 0) & (times_ns <= self._ends[last]), last, -1)

    def known_from_ns(self, times_ns: Ints) -> Ints:
        """When the outage that holds each time became known. Each must lie in one."""
        return self._known[np.searchsorted(self._starts, times_ns) - 1]

    def lost_ns(self, starts_ns: Ints, ends_ns: Ints, known_ns: int | None = None) -> Ints:
        """Time lost in each span, to the outages that were known by `known_ns` or by its end."""
        if not self._all:
            return np.zeros(len(ends_ns), np.int64)
        known = np.searchsorted(self._known, ends_ns if known_ns is None else known_ns)
        totals = np.concatenate([[0], np.cumsum(self._ends - self._starts)])

        def lost_before(times_ns: Ints) -> Ints:
            begun = np.minimum(np.searchsorted(self._starts, times_ns), known)
            to_come = np.maximum(self._ends[begun - 1] - times_ns, 0)
            return np.where(begun > 0, totals[begun] - to_come, 0)

        return np.asarray(np.maximum(lost_before(ends_ns) - lost_before(starts_ns), 0))

    def lost_weight(self, times_ns: Ints, decay_ns: float) -> Floats:
        """The share of an exponential memory that known outages take, at each ordered time."""
        lost = np.zeros(len(times_ns))
        firsts = np.searchsorted(times_ns, self._known, side="right")
        lasts = np.searchsorted(times_ns, self._ends + round(20 * decay_ns))
        for index in np.flatnonzero(lasts > firsts):
            rows = slice(firsts[index], lasts[index])
            since_end = np.maximum(times_ns[rows] - self._ends[index], 0)
            since_start = times_ns[rows] - self._starts[index]
            lost[rows] += np.exp(-since_end / decay_ns) - np.exp(-since_start / decay_ns)
        return lost


def silences(times_ns: Ints, until_ns: int | None = None) -> list[Outage]:
    """Outages by `SILENCE_RULE`, which looks only backward. `until_ns` ends a last silence."""
    if until_ns is not None:
        times_ns = np.append(times_ns, until_ns)
    gaps_ns = np.diff(times_ns)
    found = []
    for row in np.flatnonzero(gaps_ns > _LEAST_SILENCE_NS).tolist():
        earlier = gaps_ns[max(0, row - 200) : row]
        usual_ns = np.quantile(earlier, 0.9) if len(earlier) >= 10 else None
        if usual_ns == 0:
            # Times given to the day only.
            usual_ns = _LEAST_SILENCE_NS / 5
        limit_ns = _FIRST_SILENCE_NS if usual_ns is None else max(_LEAST_SILENCE_NS, 10 * usual_ns)
        if gaps_ns[row] > limit_ns:
            start_ns, end_ns = times_ns[row : row + 2].tolist()
            found.append(Outage(start_ns, end_ns, SILENT, start_ns + round(limit_ns)))
    return found


def read_outages(path: Path, day_first: bool | None, zone: tzinfo | None) -> list[Outage]:
    """A table of `start`, `end` and optionally `reason`. Raises `InputError`."""
    table = read_table(path, _COLUMNS, day_first=day_first, zone=zone)
    starts_ns, ends_ns = table.times_ns("start"), table.times_ns("end")
    for row in np.flatnonzero(ends_ns <= starts_ns).tolist():
        raise table.error(row, "the end is not after the start. Give both with a time of day.")
    rows = zip(starts_ns.tolist(), ends_ns.tolist(), table.texts("reason"), strict=True)
    return [Outage(start, end, reason or "a listed outage") for start, end, reason in rows]
