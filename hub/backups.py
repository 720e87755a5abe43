"""Copies of a running hub's folder, and putting one back."""

import itertools
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ..core.databases import sole_user
from ..core.errors import InputError
from ..core.times import to_datetime
from .catalog.catalog import Catalog
from .catalog.schema import CATALOG_FILE
from .owners import give_to_owner_of

_PREFIX = "backup-"
_UNFINISHED = ".unfinished"
_NOT_COPIED = ("-wal", "-shm", ".lock", ".part", "lost+found")


def back_up(data: Path, destination: Path, keep: int) -> Path:
    """Make a dated, checked copy. Only then are those beyond the newest `keep` deleted."""
    Catalog.open(data).close()
    if destination.resolve().is_relative_to(data.resolve()):
        raise InputError(
            f"{destination} is inside {data}. Keep backups elsewhere, on another disk."
        )
    with sole_user(destination / "backups", "backup"):
        give_to_owner_of(destination, destination.glob(".*.lock"))
        earlier = sorted(path for path in destination.glob(f"{_PREFIX}*Z") if path.is_dir())
        draft = destination / _UNFINISHED
        shutil.rmtree(draft, ignore_errors=True)
        _copy_folder(data, draft, earlier[-1] if earlier else None)
        # The daily backup must be able to delete this one.
        give_to_owner_of(destination, draft.glob("**/"))
        os.sync()
        made = draft.rename(
            destination / f"{_PREFIX}{to_datetime(time.time_ns()):%Y%m%dT%H%M%S.%fZ}"
        )
        for old in earlier[: max(len(earlier) + 1 - keep, 0)]:
            shutil.rmtree(old)
    return made


def restore(backup: Path, data: Path) -> Path | None:
    """The hub must be stopped. Returns where what was in its folder has been moved, if anything."""
    if not (backup / CATALOG_FILE).is_file():
        raise InputError(f"{backup} has no {CATALOG_FILE}. Name one of the folders {_PREFIX}*.")
    with sole_user(data / CATALOG_FILE, "hub"):
        give_to_owner_of(data, data.glob(".*.lock"))
        draft = data / _UNFINISHED
        shutil.rmtree(draft, ignore_errors=True)
        _copy_folder(backup, draft, None, at_rest=True)
        Catalog.open(draft).close()
        give_to_owner_of(data, draft.rglob("*"))
        aside = next(
            path for n in itertools.count(1) if not (path := data / f".replaced-{n}").exists()
        )
        present = [path for path in data.iterdir() if not path.name.startswith(".")]
        for path in present:
            aside.mkdir(exist_ok=True)
            path.rename(aside / path.name)
        for path in draft.iterdir():
            path.rename(data / path.name)
        draft.rmdir()
        os.sync()
    return aside if present else None


def _copy_folder(source: Path, target: Path, earlier: Path | None, at_rest: bool = False) -> None:
    """Databases go first, so that the copy holds every file that they refer to."""
    target.mkdir(parents=True)
    for database in source.glob("*.db"):
        _copy_database(database, target / database.name, at_rest)
    for path in _contents(source, {target.parent.resolve()}):
        name = path.relative_to(source)
        if (target / name).exists():
            continue
        if path.is_dir():
            (target / name).mkdir()
        elif not (earlier and _link_if_unchanged(path, earlier / name, target / name)):
            with suppress(FileNotFoundError):
                shutil.copy2(path, target / name)


def _contents(folder: Path, shunned: set[Path]) -> Iterator[Path]:
    """Through links too, since the waveforms may have been moved to a larger disk."""
    shunned = shunned | {folder.resolve()}
    try:
        paths = list(folder.iterdir())
    except FileNotFoundError:
        return
    for path in paths:
        if (
            path.name.startswith(".")
            or path.name.endswith(_NOT_COPIED)
            or path.resolve() in shunned
        ):
            continue
        if path.is_symlink() and not path.exists():
            raise InputError(
                f"{path} is a link to {path.readlink()}, which is not there. Mount its disk, or "
                "remove the link."
            )
        yield path
        if path.is_dir():
            yield from _contents(path, shunned)


def _link_if_unchanged(path: Path, earlier: Path, target: Path) -> bool:
    try:
        now, then = path.stat(), earlier.stat()
        if (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns):
            target.hardlink_to(earlier)
    except OSError:
        return False
    return target.exists()


def _copy_database(source: Path, target: Path, at_rest: bool) -> None:
    """One consistent snapshot, which does not hold up the hub's writing."""
    if not os.access(source, os.R_OK):
        raise InputError(f"{source} can't be read. Run this as its owner, or with sudo.")
    uri = source.absolute().as_uri()
    if at_rest and not Path(f"{source}-wal").exists():
        uri += "?immutable=1"  # Otherwise SQLite can't read it in a folder that is read-only.
    target.touch(mode=source.stat().st_mode & 0o777 | 0o600)
    try:
        with (
            closing(sqlite3.connect(uri, uri=True)) as old,
            closing(sqlite3.connect(target)) as new,
        ):
            old.backup(new)
            (verdict,) = new.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(
            f"{source} could not be copied soundly: {verdict}. If the disk is not full, the file "
            "is damaged: restore an older backup."
        )
