"""Events as columns, which is what every hazard method takes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints, Mask
from ...core.events import EventType
from ...core.times import NS_PER_S
from .outages import Outages

HOUR_NS = 3600 * NS_PER_S
DAY_NS = 24 * HOUR_NS
KINDS = tuple(EventType)
SEISMIC, BLAST = KINDS.index(EventType.SEISMIC), KINDS.index(EventType.BLAST)


@dataclass(frozen=True, eq=False)
class Events:
    """One row an event. NaN is unknown."""

    time_ns: Ints
    x: Floats
    y: Floats
    z: Floats
    error_z: Floats
    energy_j: Floats
    magnitude: Floats
    moment_nm: Floats
    lower_bound: Mask
    """The energy comes from clipped records."""
    kind: Ints
    """An index into `KINDS`."""
    id: Ints
    """In the hub's catalog, or 0."""

    @classmethod
    def of(cls, time_ns: ArrayLike, **columns: ArrayLike) -> Self:
        """Seismic events, with every column that is left out unknown."""
        times = np.asarray(time_ns, dtype=np.int64)
        blanks: dict[str, Any] = {"lower_bound": False, "kind": SEISMIC, "id": 0}
        filled: dict[str, Any] = {}
        for field in fields(cls)[1:]:
            blank = blanks.get(field.name, np.nan)
            filled[field.name] = np.full(len(times), columns.get(field.name, blank), type(blank))
        return cls(times, **filled)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.time_ns)

    def __getitem__(self, rows: Mask | Ints | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            # Indexes are several times as quick as a mask, and most masks hold every event.
            rows = slice(None) if rows.all() else np.flatnonzero(rows)
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def in_order(self) -> Self:
        return self[np.argsort(self.time_ns, kind="stable")]

    def between(self, start_ns: int, end_ns: int) -> Self:
        """From the start up to, but not at, the end. The events must be in order."""
        return self[slice(*np.searchsorted(self.time_ns, [start_ns, end_ns]))]


@dataclass(frozen=True, eq=False)
class History:
    """What a network saw of a mine or a zone, in order of time, and when it was not looking."""

    events: Events
    """Only the seismic ones."""
    blasts: Events
    outages: Outages
    start_ns: int
    """When monitoring began."""
    by_magnitude: bool = False
    """Sizes were given as magnitudes, and the energies follow from them."""
    mine_events: Events | None = None
    """All that `events` were chosen from, if that was by their place in plan."""

    @classmethod
    def of(cls, rows: Events, outages: Outages | None = None, by_magnitude: bool = False) -> Self:
        start_ns = int(rows.time_ns[0]) if len(rows) else 0
        events, blasts = rows[rows.kind == SEISMIC], rows[rows.kind == BLAST]
        return cls(events, blasts, outages or Outages(), start_ns, by_magnitude)

    @property
    def sizes(self) -> Floats:
        """On the scale that b-values refer to."""
        return self.events.magnitude if self.by_magnitude else np.log10(self.events.energy_j)

    @property
    def size_name(self) -> str:
        return "magnitude" if self.by_magnitude else "log10 energy (J)"

    def before(self, end_ns: int) -> Self:
        return replace(
            self,
            events=self.events.between(self.start_ns, end_ns),
            blasts=self.blasts.between(self.start_ns, end_ns),
        )

    def midnights(self, end_ns: int) -> Ints:
        """UTC, from the one that starts the first day to the last at or before `end_ns`."""
        return np.arange(self.start_ns // DAY_NS, end_ns // DAY_NS + 1, dtype=np.int64) * DAY_NS

    def coverage(self, ends_ns: Ints, window_ns: int | Ints, known_ns: int | None = None) -> Floats:
        """The monitored share of the window before each time, as known then or at `known_ns`."""
        starts_ns = np.maximum(ends_ns - window_ns, self.start_ns)
        lost_ns = self.outages.lost_ns(starts_ns, ends_ns, known_ns)
        watched_ns = np.maximum(ends_ns - starts_ns, 0) - lost_ns
        return np.asarray(watched_ns / window_ns)

    def is_unplaced(self, ends_ns: Ints) -> Mask:
        """At ordered times: whether most of the last day's events can't be given to any zone."""
        if self.mine_events is None:
            return np.zeros(len(ends_ns), bool)
        mine = replace(self, events=self.mine_events.between(ends_ns[0] - DAY_NS, ends_ns[-1]))
        votes = np.where(np.isnan(mine.events.x + mine.events.y), 1.0, -1.0)
        return mine.sums(votes, ends_ns, DAY_NS) > 0

    def sums(self, values: Floats | Mask, ends_ns: Ints, window_ns: int | Ints) -> Floats:
        """Of a figure for each event, over the window before each time. NaN counts as 0."""
        first, last = np.searchsorted(self.events.time_ns, [ends_ns - window_ns, ends_ns])
        skipped = first.min(initial=len(values))
        used = values[skipped : last.max(initial=0)].astype(float)
        totals = np.concatenate([[0.0], np.cumsum(np.where(np.isnan(used), 0, used))])
        return np.asarray(totals[last - skipped] - totals[first - skipped])
