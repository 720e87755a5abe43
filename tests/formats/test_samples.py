"""What an earlier release stored opens whole, and what a later one stores is left alone."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from minequake.core.errors import MinequakeError
from minequake.firmware_bridge.file_ledger import FileLedger
from minequake.hub.access.roll import Roll
from minequake.hub.accounts import Accounts
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.catalog.catalog import Catalog
from minequake.node.spool import Spool
from support.stored import READERS, plain, read_models

SAMPLES = sorted(Path(__file__).parent.glob("sample-*.zip"))
OPENERS = {
    "data/catalog.db": lambda path: Catalog.open(path.parent, create=True).close(),
    "data/alarms.db": lambda path: AlarmStore.open(path.parent).__exit__(),
    "data/accounts.db": lambda path: Accounts.open(path.parent, create=True).__exit__(),
    "data/nodes.db": lambda path: Roll(path.parent).close(),
    "spool.db": lambda path: Spool(path, []).close(),
    "archive/ledger.db": lambda path: FileLedger(path.parent).has_content(""),
}


def lacking(then, now, tolerance, place=""):
    """Where today's reading has lost something. It may have gained keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from lacking(value, now.get(key, "nothing"), tolerance, f"{place}/{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for number, pair in enumerate(zip(then, now, strict=True)):
            yield from lacking(*pair, tolerance, f"{place}/{number}")
    elif now != (pytest.approx(then, rel=tolerance) if isinstance(then, float) else then):
        yield f"{place} was {then!r:.80}, and is {now!r:.80}"


def unpacked(sample, folder):
    shutil.unpack_archive(sample, folder)
    return folder


def schema_of(path):
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT sql FROM sqlite_master WHERE sql NOT NULL ORDER BY name")
        statements = [" ".join(sql.split()) for (sql,) in rows]
        return database.execute("PRAGMA user_version").fetchone(), statements


@pytest.mark.parametrize("reader", READERS, ids=lambda reader: reader.__name__)
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.stem)
def test_an_earlier_sample_reads_as_it_did(sample, reader, tmp_path):
    then = json.loads((unpacked(sample, tmp_path) / "readings.json").read_text())[reader.__name__]
    tolerance = 2e-3 if reader is read_models else 1e-12
    assert list(lacking(then, plain(reader(tmp_path)), tolerance)) == []


@pytest.mark.parametrize("name", OPENERS)
def test_a_changed_schema_comes_with_a_new_sample(name, tmp_path):
    OPENERS[name](tmp_path / "new" / name)
    newest = unpacked(SAMPLES[-1], tmp_path / "sample")
    assert schema_of(tmp_path / "new" / name) == schema_of(newest / name)


@pytest.mark.parametrize("name", OPENERS)
def test_a_newer_database_is_refused_untouched(name, tmp_path):
    path = unpacked(SAMPLES[-1], tmp_path) / name
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(MinequakeError, match=r"format 99.*Upgrade"):
        OPENERS[name](path)
    assert path.read_bytes() == before
