"""What nodes committed against what the catalog holds, read from the databases themselves."""

import sqlite3
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.fibre_messages import FibreSnippet
from ..core.messages import SEQUENCE_LEAP, Gap, Health, Message, Window
from ..core.picks import Pick
from ..core.wire import decode

Committed = dict[int, int]
"""How many records a spool has taken in each lane."""

_Key = tuple[object, ...]
_PART_S = 20.0
"""The hub stores a longer window in parts of this length."""


@dataclass(frozen=True)
class Loss:
    committed: int
    lost: int
    """Those with no receipt in the catalog, or whose content is not in its tables."""
    repeated: int
    """Windows that the catalog holds more often than the node made them."""


def committed_to(spool: Path) -> Committed:
    return dict(_rows(spool, "SELECT lane, next_sequence % ? FROM lanes", SEQUENCE_LEAP))


def is_sound(database: Path) -> bool:
    """A node moves a damaged spool aside and starts a sound one, with no trace of what it lost."""
    if any(database.parent.glob(f"{database.name}.damaged-*")):
        return False
    try:
        return list(_rows(database, "PRAGMA integrity_check")) == [("ok",)]
    except sqlite3.DatabaseError:
        return False


def without_receipt(catalog: Path, spool: Path, committed: Committed) -> set[tuple[int, int]]:
    """The lane of each, and its place there."""
    ((spool_id,),) = _rows(spool, "SELECT spool FROM identity")
    keys = {(lane, sequence) for lane, count in committed.items() for sequence in range(count)}
    query = "SELECT lane, first, last FROM receipts WHERE spool = ?"
    for lane, first, last in _rows(catalog, query, spool_id):
        keys -= {(lane, sequence % SEQUENCE_LEAP) for sequence in range(first, last + 1)}
    return keys


def contents_of(catalog: Path) -> Counter[_Key]:
    held: Counter[_Key] = Counter()
    for kind, query in (
        ("pick", "SELECT station, phase, time_ns FROM picks"),
        ("gap", "SELECT stream, start_ns FROM gaps"),
        ("snippet", "SELECT fibre, time_ns FROM fibre_snippets"),
    ):
        held.update((kind, *row) for row in _rows(catalog, query))
    for (body,) in _rows(catalog, "SELECT body FROM windows"):
        held.update(_keys(decode(body)))
    return held


def loss_of(catalog: Path, held: Counter[_Key], spool: Path, committed: Committed) -> Loss:
    """Content is compared for those records that the spool still holds."""
    lost = without_receipt(catalog, spool, committed)
    made: Counter[_Key] = Counter()
    query = "SELECT lane, sequence % ?, body FROM records"
    for lane, sequence, body in _rows(spool, query, SEQUENCE_LEAP):
        keys = _keys(record := decode(body))
        made.update(keys[:1] if isinstance(record, Window) else keys)
        if sequence < committed.get(lane, 0) and not all(key in held for key in keys):
            lost.add((lane, sequence))
    repeated = sum(max(held[key] - count, 0) for key, count in made.items())
    return Loss(sum(committed.values()), len(lost), repeated)


def gaps_in(catalog: Path, spools: list[Path]) -> list[Gap]:
    """A node's last report, made as it stopped, is still in its spool."""
    gaps = [Gap(*row) for row in _rows(catalog, "SELECT stream, start_ns, end_ns FROM gaps")]
    for spool in spools:
        for (body,) in _rows(spool, "SELECT body FROM records WHERE lane = 0"):
            if isinstance(record := decode(body), Health):
                gaps += record.gaps
    return gaps


def outages_in(catalog: Path) -> list[tuple[int, int]]:
    return list(_rows(catalog, "SELECT start_ns, end_ns FROM outages"))


def _keys(record: Message) -> list[_Key]:
    if isinstance(record, Pick):
        return [("pick", record.station, record.phase, record.time_ns)]
    if isinstance(record, Window):
        trace = record.trace
        step = max(int(_PART_S * trace.rate_hz), 1)
        parts = ((n, trace.samples[n : n + step]) for n in range(0, len(trace.samples), step))
        return [
            ("window", trace.stream, trace.time_of(first), zlib.crc32(samples.tobytes()))
            for first, samples in parts
        ]
    if isinstance(record, Health):
        return [("gap", gap.stream, gap.start_ns) for gap in record.gaps]
    return [("snippet", record.fibre, record.time_ns)] if isinstance(record, FibreSnippet) else []


def _rows(database: Path, query: str, *values: object) -> Iterator[Any]:
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True, timeout=30)) as reader:
        yield from reader.execute(query, values)
