import os

import numpy as np
import pytest

from minequake.core.blocks import Trace
from minequake.core.databases import sole_user
from minequake.core.errors import InputError
from minequake.core.events import Origin, Solution
from minequake.core.streams import StreamId
from minequake.hub.access.roll import Roll
from minequake.hub.accounts import Accounts
from minequake.hub.backups import back_up, restore
from minequake.hub.catalog.catalog import Catalog
from support.commands import minequake


def add_event(catalog):
    event = catalog.events.add(Solution(Origin(catalog.events.count(), 1, 2, 3)))
    trace = Trace(StreamId("", "A", "", "Z"), 0, 100.0, np.float32([event.id, 5]))
    catalog.waveform_files.write(event.id, {"A": [trace]})


def test_a_backup_of_a_hub_at_work_is_restored_whole(tmp_path):
    hub, data = tmp_path / "hub.toml", tmp_path / "data"
    hub.write_text('site = "site.toml"\n')
    with Catalog.open(data, create=True) as catalog:
        add_event(catalog)
        with catalog.transaction():
            add_event(catalog)
            backup = minequake("backup", hub, tmp_path / "backups").stdout.strip()

    result = minequake("restore", hub, backup)
    assert (result.returncode, "even those removed since" in result.stderr) == (0, True)

    with Catalog.open(data) as restored, Catalog.open(data / ".replaced-1") as replaced:
        assert (restored.events.count(), replaced.events.count()) == (1, 2)
        assert restored.waveform_files.read(1)["A"][0].samples.tolist() == [1, 5]


def test_old_backups_go_only_once_a_new_one_is_sound(tmp_path):
    data, folder = tmp_path / "data", tmp_path / "backups"
    with Catalog.open(data, create=True) as catalog:
        add_event(catalog)
    made = [back_up(data, folder, keep=2) for _ in range(3)]
    assert sorted(folder.glob("backup-*")) == made[1:]
    assert next(made[2].rglob("*.mseed")).stat().st_nlink == 2
    with (data / "catalog.db").open("r+b") as file:
        file.seek(3 * 4096)
        file.write(b"\xff" * 4096)
    with pytest.raises(InputError, match="damaged"):
        back_up(data, folder, keep=1)
    assert sorted(folder.glob("backup-*")) == made[1:]


def test_a_running_hub_is_not_restored_over(tmp_path):
    Catalog.open(tmp_path / "data", create=True).close()
    backup = back_up(tmp_path / "data", tmp_path / "backups", keep=1)
    with (
        sole_user(tmp_path / "data" / "catalog.db", "hub"),
        pytest.raises(InputError, match="Stop"),
    ):
        restore(backup, tmp_path / "data")


def test_waveforms_on_another_disk_are_backed_up_or_missed_aloud(tmp_path):
    data, disk = tmp_path / "data", tmp_path / "disk"
    with Catalog.open(data, create=True) as catalog:
        add_event(catalog)
    (data / "event-waveforms").rename(disk)
    (data / "event-waveforms").symlink_to(disk)
    (disk / "back").symlink_to(data)
    backup = back_up(data, disk / "backups", keep=1)
    assert [path.name for path in backup.rglob("*.mseed")] == ["1.mseed"]
    disk.rename(tmp_path / "unmounted")
    with pytest.raises(InputError, match="event-waveforms is a link"):
        back_up(data, tmp_path / "backups", keep=1)


def test_a_backup_is_restored_without_writing_to_it_and_keeps_accounts_private(tmp_path):
    data = tmp_path / "data"
    with Catalog.open(data, create=True), Accounts.open(data, create=True):
        backup = back_up(data, tmp_path / "backups", keep=1)
    # Unlike a folder's rights, this stops root's SQLite from making its index.
    (backup / "catalog.db-shm").symlink_to(tmp_path / "nowhere" / "index")
    restore(backup, data)
    assert [(each / "accounts.db").stat().st_mode & 0o777 for each in (backup, data)] == [0o600] * 2


def test_what_root_makes_for_a_service_belongs_to_the_service(tmp_path):
    data, folder, new = (tmp_path / name for name in ("data", "backups", "new"))
    service = os.geteuid() or 65_534
    for each in (folder, new):
        each.mkdir()
        os.chown(each, service, -1)
    with Catalog.open(data, create=True) as catalog:
        add_event(catalog)
    restore(back_up(data, folder, keep=1), new)
    with Accounts.open(new, create=True):
        Roll(new).close()
    needed = [*new.rglob("*"), *folder.iterdir(), *folder.glob("**/")]
    assert [path for path in needed if path.stat().st_uid != service] == []
