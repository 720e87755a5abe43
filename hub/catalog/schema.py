"""The catalog's tables. A change to them is a new migration; an old one is never edited."""

import sqlite3
from pathlib import Path

from ...core.databases import Format, connect

CATALOG_FORMAT = Format("catalog", application_id=0x4D514341, version=1)
CATALOG_FILE = "catalog.db"
WAVEFORM_FOLDER = "event-waveforms"

_FIRST_SCHEMA = """
CREATE TABLE state (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE receipts (
    node TEXT NOT NULL, spool TEXT NOT NULL, lane INTEGER NOT NULL,
    first INTEGER NOT NULL, last INTEGER NOT NULL,
    PRIMARY KEY (node, spool, lane, first)) WITHOUT ROWID;
CREATE TABLE set_aside (
    id INTEGER PRIMARY KEY AUTOINCREMENT, received_ns INTEGER NOT NULL, node TEXT,
    reason TEXT NOT NULL, body BLOB NOT NULL);
CREATE TABLE nodes (
    name TEXT PRIMARY KEY, heard_ns INTEGER NOT NULL, complete_until_ns INTEGER,
    backlog INTEGER NOT NULL DEFAULT 0, stations TEXT NOT NULL DEFAULT '[]',
    problem TEXT NOT NULL DEFAULT '', health_ns INTEGER, health TEXT);
CREATE TABLE gaps (
    stream TEXT NOT NULL, start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL,
    bridged INTEGER NOT NULL, PRIMARY KEY (start_ns, stream)) WITHOUT ROWID;
CREATE TABLE picks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, station TEXT NOT NULL, phase TEXT NOT NULL,
    time_ns INTEGER NOT NULL, probability REAL, onset_error_s REAL, time_quality TEXT NOT NULL,
    clock_error_s REAL NOT NULL, snr REAL, polarity INTEGER NOT NULL, requested INTEGER NOT NULL,
    clock TEXT NOT NULL, spike INTEGER NOT NULL DEFAULT 0, waiting INTEGER NOT NULL DEFAULT 1,
    UNIQUE (time_ns, station, phase));
CREATE INDEX picks_waiting ON picks (time_ns) WHERE waiting;
CREATE TABLE windows (
    id INTEGER PRIMARY KEY AUTOINCREMENT, start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL,
    station TEXT NOT NULL, body BLOB NOT NULL);
CREATE INDEX windows_by_time ON windows (start_ns, end_ns, station);
CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT, version INTEGER NOT NULL, author TEXT NOT NULL,
    type TEXT NOT NULL, time_ns INTEGER NOT NULL, x REAL NOT NULL, y REAL NOT NULL,
    z REAL NOT NULL, error_x REAL, error_y REAL, error_z REAL, picks INTEGER NOT NULL,
    residual_ms REAL, energy_j REAL, magnitude REAL, moment_nm REAL, grade TEXT);
CREATE INDEX events_by_time ON events (time_ns);
CREATE TABLE solutions (
    id INTEGER PRIMARY KEY AUTOINCREMENT, event_id INTEGER NOT NULL REFERENCES events (id),
    version INTEGER NOT NULL, author TEXT NOT NULL, created_ns INTEGER NOT NULL,
    body TEXT NOT NULL, UNIQUE (event_id, version));
CREATE TABLE unsized (
    event_id INTEGER PRIMARY KEY REFERENCES events (id), time_ns INTEGER NOT NULL);
CREATE INDEX unsized_by_time ON unsized (time_ns);
CREATE TABLE imported (
    time_ns INTEGER NOT NULL, mark TEXT NOT NULL, PRIMARY KEY (time_ns, mark)) WITHOUT ROWID;
CREATE TABLE outages (
    start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL, reason TEXT NOT NULL,
    known_ns INTEGER NOT NULL, PRIMARY KEY (start_ns, reason)) WITHOUT ROWID;
CREATE TABLE hazard_now (
    zone TEXT NOT NULL, what TEXT NOT NULL, time_ns INTEGER NOT NULL, body TEXT NOT NULL,
    PRIMARY KEY (zone, what));
CREATE TABLE hazard_changes (
    id INTEGER PRIMARY KEY AUTOINCREMENT, zone TEXT NOT NULL, time_ns INTEGER NOT NULL,
    body TEXT NOT NULL);
CREATE INDEX hazard_changes_by_zone ON hazard_changes (zone, time_ns);
CREATE TABLE fibre_snippets (
    time_ns INTEGER NOT NULL, fibre TEXT NOT NULL, body BLOB NOT NULL, UNIQUE (time_ns, fibre));
CREATE TABLE fibre_reports (fibre TEXT PRIMARY KEY, end_ns INTEGER NOT NULL, body BLOB NOT NULL);
CREATE TABLE machinery (
    fibre TEXT NOT NULL, start_m REAL NOT NULL, end_m REAL NOT NULL, start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL, UNIQUE (fibre, start_m, start_ns));
CREATE INDEX machinery_by_end ON machinery (end_ns);
CREATE TABLE seed_codes (station TEXT PRIMARY KEY, code TEXT NOT NULL UNIQUE)
"""


def _migrate(connection: sqlite3.Connection) -> None:
    # It imports pandas where that is installed, which only a migration should have to wait for.
    from sqlite_utils import Database, Migrations

    migrations = Migrations("catalog")

    @migrations()
    def first_schema(database: Database) -> None:
        for statement in _FIRST_SCHEMA.split(";"):
            database.execute(statement)
        database.execute("PRAGMA user_version = 1")

    migrations.apply(Database(connection))


def open_database(path: Path, *, create: bool) -> sqlite3.Connection:
    """Open a catalog, bringing an older one up to date."""
    connection = connect(path, CATALOG_FORMAT, create=create)
    if connection.execute("PRAGMA user_version").fetchone()[0] < CATALOG_FORMAT.version:
        _migrate(connection)
    return connection
