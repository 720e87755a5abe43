"""Copies of a running hub's folder, and putting one back."""

import itertools
import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from ..core.databases import sole_user
from ..core.errors import InputError
from ..core.times import to_datetime
from .catalog.catalog import Catalog
from .catalog.schema import CATALOG_FILE

_PREFIX = "backup-"
_UNFINISHED = ".unfinished"
_NOT_COPIED = ("-wal", "-shm", ".lock", ".part")


def back_up(data: Path, destination: Path, keep: int) -> Path:
    """Make a dated, checked copy. Only then are those beyond the newest `keep` deleted."""
    Catalog.open(data).close()
    if destination.resolve().is_relative_to(data.resolve()):
        raise InputError(
            f"{destination} is inside {data}. Keep backups elsewhere, on another disk."
        )
    with sole_user(destination / "backups", "backup"):
        earlier = sorted(path for path in destination.glob(f"{_PREFIX}*Z") if path.is_dir())
        draft = destination / _UNFINISHED
        shutil.rmtree(draft, ignore_errors=True)
        _copy_folder(data, draft, earlier[-1] if earlier else None)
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
        draft = data / _UNFINISHED
        shutil.rmtree(draft, ignore_errors=True)
        _copy_folder(backup, draft, None)
        Catalog.open(draft).close()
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


def _copy_folder(source: Path, target: Path, earlier: Path | None) -> None:
    """Databases go first, so that the copy holds every file that they refer to."""
    target.mkdir(parents=True)
    for database in source.glob("*.db"):
        _copy_database(database, target / database.name)
    for path in source.rglob("*"):
        name = path.relative_to(source)
        if (
            name.parts[0].startswith(".")
            or path.name.endswith(_NOT_COPIED)
            or (target / name).exists()
        ):
            continue
        if path.is_dir():
            (target / name).mkdir()
        elif not (earlier and _link_if_unchanged(path, earlier / name, target / name)):
            with suppress(FileNotFoundError):
                shutil.copy2(path, target / name)


def _link_if_unchanged(path: Path, earlier: Path, target: Path) -> bool:
    try:
        now, then = path.stat(), earlier.stat()
        if (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns):
            target.hardlink_to(earlier)
    except OSError:
        return False
    return target.exists()


def _copy_database(source: Path, target: Path) -> None:
    """One consistent snapshot, which does not hold up the hub's writing."""
    try:
        with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
            old.backup(new)
            (verdict,) = new.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(
            f"{source} could not be copied soundly: {verdict}. If the disk is not full, the file "
            "is damaged: restore an older backup."
        )
