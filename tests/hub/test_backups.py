import numpy as np
import pytest

from minequake.core.blocks import Trace
from minequake.core.databases import sole_user
from minequake.core.errors import InputError
from minequake.core.events import Origin, Solution
from minequake.core.streams import StreamId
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

    assert minequake("restore", hub, backup).returncode == 0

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
