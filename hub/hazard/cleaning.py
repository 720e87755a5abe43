"""Finds what is wrong with a catalog's rows, mends it, and says what it did."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.times import NS_PER_S, format_time
from .history import DAY_NS, SEISMIC, Events

DUPLICATE_NS = 10_000_000
_EXAMPLES = 5
_PLACEHOLDER_DAYS = (-25_567, 0)
"""1900-01-01 and 1970-01-01, which is what programs write for no date."""
_POSSIBLE = {
    "energy_j": (1e-15, 1e18),
    "magnitude": (-8.99, 8.99),
    "moment_nm": (1e-6, 1e24),
    "error_z": (1e-9, 1e7),
}
_FAR_SPREADS = 10
_LEAST_FAR_M = 5000.0


@dataclass
class Finding:
    count: int = 0
    examples: list[str] = field(default_factory=list)


class Findings(dict[str, Finding]):
    """By what was found and done, in the order of finding."""

    def add(self, what: str, count: int, examples: tuple[str, ...] | list[str] = ()) -> None:
        finding = self.setdefault(what, Finding())
        finding.count += count
        finding.examples = [*finding.examples, *examples][:_EXAMPLES]

    def add_rows(self, what: str, events: Events, rows: Mask) -> None:
        examples = [format_time(t) for t in events.time_ns[rows][:_EXAMPLES].tolist()]
        self.add(what, int(rows.sum()), examples)


def possible_values(events: Events, findings: Findings) -> Events:
    """Blanks what no event can have, such as an energy of 0 or a magnitude of -999."""
    for name, (least, most) in _POSSIBLE.items():
        values = getattr(events, name)
        wrong = (values < least) | (values > most)
        if wrong.any():
            findings.add_rows(f"Impossible values of {name}, read as blank", events, wrong)
            events = replace(events, **{name: np.where(wrong, np.nan, values)})
    if (unplaced := _at_placeholder(events)).any():
        findings.add_rows("Positions of 0, 0 away from the rest, read as blank", events, unplaced)
        x, y, z = (np.where(unplaced, np.nan, each) for each in (events.x, events.y, events.z))
        events = replace(events, x=x, y=y, z=z)
    undated = np.isin(events.time_ns // DAY_NS, _PLACEHOLDER_DAYS)
    if undated.any() and undated.mean() < 0.5 and np.median(events.time_ns) > 3650 * DAY_NS:
        findings.add_rows("Rows left out, with a placeholder for a date", events, undated)
        events = events[~undated]
    return events


def _at_placeholder(events: Events) -> Mask:
    """Programs write 0, 0 for no position. Among the other events, it may be a true one."""
    zero = (events.x == 0) & (events.y == 0)
    others = ~zero & np.isfinite(events.x + events.y)
    if 2 <= zero.sum() <= others.sum():
        low, high = np.quantile([events.x[others], events.y[others]], [0.05, 0.95], axis=1)
        if (low > 0).any() or (high < 0).any():
            return np.asarray(zero)
    return np.zeros(len(events), bool)


def ordered_once(events: Events, findings: Findings) -> Events:
    """In order of time, with the most energetic row standing for each set of duplicates.

    A seismic row goes first, so that none is lost to a rejected solution of the same event.
    """
    late = np.diff(events.time_ns, prepend=events.time_ns[:1]) < 0
    findings.add_rows("Rows out of order, sorted", events, late)
    events = events.in_order()
    if (np.diff(events.time_ns) == 0).any():
        events = events[np.lexsort((events.y, events.x, events.energy_j, events.time_ns))]

    # Where times are rounded to the second or minute, different events may share one.
    precise = events.time_ns % NS_PER_S != 0
    alike = np.isfinite(events.x[1:]) | (events.time_ns[1:] % (60 * NS_PER_S) != 0)
    for values in (events.x, events.y, events.energy_j):
        alike &= np.isclose(values[1:], values[:-1], rtol=1e-9, equal_nan=True)
    repeat = np.zeros(len(events), bool)
    repeat[1:] = (np.diff(events.time_ns) <= DUPLICATE_NS) & (precise[1:] | precise[:-1] | alike)
    findings.add_rows("Duplicates within 10 ms, merged into the larger", events, repeat)
    if not repeat.any():
        return events
    ranks = (-np.nan_to_num(events.energy_j), events.kind != SEISMIC, np.cumsum(~repeat))
    return events[np.lexsort(ranks)[~repeat]]


def far_off(values: Floats) -> Mask:
    """Over 5 km from the median, and over 10 times as far as the nearest four fifths reach."""
    known = values[np.isfinite(values)]
    if not len(known):
        return np.zeros(len(values), bool)
    middle = np.median(known)
    reach = np.quantile(np.abs(known - middle), 0.8)
    return np.asarray(np.abs(values - middle) > max(_LEAST_FAR_M, _FAR_SPREADS * reach))


def mappable(events: Events) -> Mask:
    """Those with a position in plan that is not absurd. The rest still count in the whole mine."""
    return np.isfinite(events.x) & np.isfinite(events.y) & ~far_off(events.x) & ~far_off(events.y)
