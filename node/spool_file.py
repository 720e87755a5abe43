"""Opening a spool's file, and replacing one that is damaged."""

import itertools
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from ..core.databases import Format, connect, create_once, transaction
from ..core.errors import WireError
from ..core.messages import Acknowledgement, Delivery, Heartbeat, Record, Request
from ..core.wire import decode

_log = logging.getLogger(__name__)

SPOOL_FORMAT = Format("spool", application_id=0x4D515350, version=1)

_SCHEMA = """
CREATE TABLE identity (spool TEXT NOT NULL);
CREATE TABLE lanes (lane INTEGER PRIMARY KEY, next_sequence INTEGER NOT NULL);
CREATE TABLE records (
    lane INTEGER NOT NULL, sequence INTEGER NOT NULL, worth INTEGER NOT NULL,
    time_ns INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (lane, sequence));
CREATE INDEX records_by_worth ON records (worth, sequence);
CREATE TABLE pending (
    hub TEXT NOT NULL, lane INTEGER NOT NULL, sequence INTEGER NOT NULL, pick_ns INTEGER,
    PRIMARY KEY (hub, lane, sequence)) WITHOUT ROWID;
CREATE INDEX pending_picks ON pending (hub, pick_ns) WHERE pick_ns IS NOT NULL;
CREATE TABLE hubs (hub TEXT PRIMARY KEY);
CREATE TABLE dropped (
    worth INTEGER PRIMARY KEY, count INTEGER NOT NULL, first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL);
INSERT INTO identity VALUES (lower(hex(randomblob(16))));
PRAGMA user_version = 1
"""
PICK_WORTH = 2
WORTHS = ("waveforms", "health reports", "picks")
"""What a full spool gives up, in order."""


def open_spool(path: Path, hubs: Sequence[str]) -> sqlite3.Connection:
    database = connect(path, SPOOL_FORMAT, create=True)
    try:
        # Debian's SQLite overwrites what is deleted, which would wear a memory card twice as fast.
        database.execute("PRAGMA secure_delete = OFF")
        create_once(database, _SCHEMA.split(";"))
        with transaction(database):
            _adopt_hubs(database, set(hubs))
    except sqlite3.Error:
        database.close()
        raise
    return database


def set_aside(path: Path) -> Path:
    """Move a damaged spool out of the way, and return where it now is."""
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    _log.error("The spool was damaged. It is now %s, and a new one has been started.", aside)
    return aside


def salvage(path: Path) -> Iterator[Record]:
    """The records that can still be read, from either end up to the damage."""
    reached = -1
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        for order in ("ASC", "DESC"):
            query = f"SELECT rowid, body FROM records WHERE rowid > ? ORDER BY rowid {order}"
            with suppress(sqlite3.Error):
                for number, body in database.execute(query, (reached,)):
                    reached = max(reached, number)
                    with suppress(WireError, TypeError):
                        record = decode(body)
                        if not isinstance(record, Delivery | Acknowledgement | Heartbeat | Request):
                            yield record


def _adopt_hubs(database: sqlite3.Connection, hubs: set[str]) -> None:
    """A new or moved hub is owed all that is still held. A removed one is owed nothing."""
    known = {hub for (hub,) in database.execute("SELECT hub FROM hubs")}
    for hub in hubs - known:
        database.execute("INSERT INTO hubs VALUES (?)", (hub,))
        database.execute(
            "INSERT INTO pending SELECT ?, lane, sequence, iif(worth = ?, time_ns, NULL)"
            " FROM records",
            (hub, PICK_WORTH),
        )
    for hub in known - hubs:
        database.execute("DELETE FROM hubs WHERE hub = ?", (hub,))
        database.execute("DELETE FROM pending WHERE hub = ?", (hub,))
        database.execute(
            "DELETE FROM records WHERE (lane, sequence) NOT IN (SELECT lane, sequence FROM pending)"
        )
