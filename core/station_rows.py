"""From rows for single channels and spans of time to whole stations, for any kind of list."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from .stations import Direction, Station


def direction_of(azimuth_deg: float, dip_deg: float) -> Direction:
    """As in SEED: clockwise from north, and down from level, so that up has a dip of -90."""
    azimuth, dip = math.radians(azimuth_deg), math.radians(dip_deg)
    level = math.cos(dip)
    x, y, z = level * math.sin(azimuth), level * math.cos(azimuth), -math.sin(dip)
    return round(x, 12), round(y, 12), round(z, 12)


def join_components(rows: Iterable[Station]) -> list[Station]:
    """One row for each station and span of time in which none of its components changed."""
    by_code: dict[str, list[Station]] = defaultdict(list)
    for row in rows:
        by_code[row.code].append(row)
    return [station for parts in by_code.values() for station in _spans(parts)]


def _spans(parts: Sequence[Station]) -> Iterator[Station]:
    if len(parts) == 1:
        yield parts[0]
        return
    edges = sorted({t for part in parts for t in (part.start_ns, part.end_ns) if t is not None})
    for start_ns, end_ns in pairwise([None, *edges, None]):
        inside_ns = start_ns if start_ns is not None else (end_ns or 0) - 1
        if held := [part for part in parts if part.holds_at(inside_ns)]:
            # A row for the whole sensor leads, and then one that can be used for size.
            held.sort(key=lambda p: all(c.letter for c in p.components) and bool(p.components))
            lead = next((part for part in held if part.sensitivity), held[0])
            components = tuple(component for part in held for component in part.components)
            yield replace(lead, components=components, start_ns=start_ns, end_ns=end_ns)
