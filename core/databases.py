"""SQLite files that survive a power cut and are never opened by too old a release."""

import fcntl
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError


class DamagedError(InputError):
    """The file is no sound SQLite database."""


@dataclass(frozen=True)
class Format:
    name: str
    application_id: int
    version: int


def connect(path: Path, file_format: Format, *, create: bool) -> sqlite3.Connection:
    """Open a database in autocommit mode. One of another kind or a newer version is untouched."""
    if not create and not path.is_file():
        raise InputError(f"{path}: there is no {file_format.name} here. Check the path.")
    try:
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path, isolation_level=None, timeout=30)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: {error}. Choose a folder that you may write to.") from None
    try:
        _check(connection, path, file_format)
        connection.execute("PRAGMA journal_mode = WAL")
        # Under NORMAL, a commit that was acknowledged can be lost in a power cut.
        connection.execute("PRAGMA synchronous = FULL")
    except sqlite3.OperationalError as error:
        connection.close()
        raise InputError(f"{path}: {error}. Check the rights and the disk's free space.") from None
    except sqlite3.DatabaseError as error:
        connection.close()
        raise DamagedError(
            f"{path}: can't be opened as a {file_format.name}: {error}. "
            "Restore it from a backup, or move it away to start a new one."
        ) from None
    except InputError:
        connection.close()
        raise
    return connection


def is_damage(error: sqlite3.Error) -> bool:
    """As against a full disk, a lock or a fault of ours."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _check(connection: sqlite3.Connection, path: Path, file_format: Format) -> None:
    (application_id,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if application_id != file_format.application_id and (application_id or tables):
        raise InputError(f"{path}: this database is not a {file_format.name}. Check the path.")
    if version > file_format.version:
        raise InputError(
            f"{path}: this {file_format.name} has format {version}, and this release reads up to "
            f"{file_format.version}. Upgrade minequake. The file was not changed."
        )
    if not application_id:
        connection.execute(f"PRAGMA application_id = {file_format.application_id}")


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """All or nothing. Inside another transaction it simply joins that one."""
    if connection.in_transaction:
        yield
        return
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    except BaseException:
        connection.rollback()
        raise


def create_once(connection: sqlite3.Connection, statements: Iterable[str]) -> None:
    """Give a new database its first schema, whose statements must set `user_version`."""
    if not connection.execute("PRAGMA user_version").fetchone()[0]:
        with transaction(connection):
            # Another process may have got there first.
            if not connection.execute("PRAGMA user_version").fetchone()[0]:
                for statement in statements:
                    connection.execute(statement)


@contextmanager
def sole_user(path: Path, who: str) -> Iterator[None]:
    """Keep a second daemon off a database. The system drops the lock if this one is killed."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.with_name(f".{path.name}.lock").open("w")
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Choose a folder that you may write to."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{path} is in use by another {who}. Stop that one, or give this one its own."
            ) from None
        yield
