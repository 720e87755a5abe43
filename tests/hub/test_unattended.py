"""What a hub must outlast with nobody there to mend it."""

import sqlite3
from contextlib import closing

import httpx
import psutil
import pytest

from minequake.core.processes import start_child, stop_children
from minequake.core.watchdog import Pulse
from minequake.hub.supervised import Supervised
from minequake.node.settings import load_node
from support.commands import eventually, refusal
from support.hubs import hub_files, serving

TABLES = """
[[hazard.zones]]
name = "face"
polygon = [[0, -50], [100, -50], [100, 50], [0, 50]]
faces = "faces.csv"

[blasting]
log = "blasts.csv"
"""


@pytest.fixture
def files(tmp_path):
    return hub_files(tmp_path)


@pytest.mark.parametrize(
    ("job", "database"), [("pages", None), ("hazard", "catalog.db"), ("alerts", "alarms.db")]
)
def test_a_childs_pulse_follows_its_work(files, job, database):
    with closing(Pulse(patience_s=3)) as pulse:
        child = start_child(["hub", job, str(files.hub)], environment=pulse.environment)
        try:
            for _ in range(2):
                felt_at = pulse._felt_at
                eventually(lambda at=felt_at: not pulse.is_lost() and pulse._felt_at > at)
            if database:
                # Its next write waits for this lock, while its other threads run on.
                with closing(sqlite3.connect(files.data / database, timeout=60)) as rival:
                    rival.execute("BEGIN IMMEDIATE")
                    eventually(pulse.is_lost)
                eventually(lambda: not pulse.is_lost())
            assert child.poll() is None
        finally:
            stop_children([child])


def test_a_hung_child_is_killed_and_replaced(files, caplog):
    others = set(psutil.Process().children())
    with closing(Supervised(["hub", "alerts", str(files.hub)], patience_s=1)) as child:
        (hung,) = set(psutil.Process().children()) - others
        hung.suspend()
        eventually(
            lambda: child.keep_running() or set(psutil.Process().children()) - others - {hung}
        )
        assert not hung.is_running()
    assert "`minequake hub alerts` has hung" in caplog.text


def test_a_spoilt_table_stops_only_the_first_start(files, tmp_path):
    def get(path):
        return httpx.get(files.url + path, trust_env=False).json()

    faces, blasts = tmp_path / "faces.csv", tmp_path / "blasts.csv"
    files.site.write_text(files.site.read_text() + TABLES)
    faces.write_text("date,x,y\n2024-01-01,400,100\n")
    assert "blasts.csv" in refusal("hub", "run", files.hub)
    blasts.write_text("time\n2024-01-01 06:00\n")
    with serving(files):
        assert get("/api/health")["hub"]["table_problems"] == []

    faces.write_text("date,x,y\n2024-01-01,400,\n")
    blasts.unlink()
    assert load_node(files.node)[0].sources
    with serving(files) as hub:
        children = set(psutil.Process(hub.pid).children())
        of_blasts, of_faces = eventually(lambda: get("/api/health")["hub"]["table_problems"])
        assert ("blasts.csv" in of_blasts, "faces.csv, line 2" in of_faces) == (True, True)

        faces.write_text("date,x,y\n2024-01-01,400,100\n")
        eventually(lambda: get("/api/health")["hub"]["table_problems"] == [of_blasts])
        assert set(psutil.Process(hub.pid).children()) == children
