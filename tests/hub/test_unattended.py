"""What a hub must outlast with nobody there to mend it."""

import sqlite3
from contextlib import closing, suppress

import httpx
import psutil
import pytest

from minequake.core.processes import start_child, stop_children
from minequake.core.snapshot import Snapshot
from minequake.core.watchdog import Pulse
from minequake.hub.setup import SetupWatch, load_setup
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
        assert get("/api/health")["hub"]["file_problems"] == []

    faces.write_text("date,x,y\n2024-01-01,400,\n")
    blasts.unlink()
    assert load_node(files.node)[0].sources
    with serving(files) as hub:
        children = set(psutil.Process(hub.pid).children())
        of_blasts, of_faces = eventually(lambda: get("/api/health")["hub"]["file_problems"])
        assert ("blasts.csv" in of_blasts, "faces.csv, line 2" in of_faces) == (True, True)

        faces.write_text("date,x,y\n2024-01-01,400,100\n")
        eventually(lambda: get("/api/health")["hub"]["file_problems"] == [of_blasts])
        assert set(psutil.Process(hub.pid).children()) == children


def test_children_that_start_anew_keep_the_settings_of_their_hub(files):
    def problems():
        with suppress(httpx.TransportError):
            health = httpx.get(files.url + "/api/health", trust_env=False).json()
            return health["hub"]["file_problems"]

    def work_done():
        with closing(sqlite3.connect(files.data / "alarms.db", timeout=60)) as alarms:
            return alarms.execute("SELECT * FROM state").fetchall()

    # More than a pipe holds.
    files.site.write_text(files.site.read_text() + "#" * 200_000)
    with serving(files) as hub:
        files.hub.write_text('site = "site.toml"\nalarms.targets = "json://me:secret@localhost"')
        files.site.write_text("name = ")
        files.site.with_name("stations.csv").unlink()
        for child in psutil.Process(hub.pid).children():
            child.kill()
        before = work_done()
        (problem,) = eventually(problems)
        assert "can't start again" in problem
        assert "secret" not in problem
        eventually(lambda: work_done() != before)


def test_edits_that_wait_for_a_restart_are_named_until_they_are_undone(files, caplog):
    watch, site = SetupWatch(load_setup(files.hub, Snapshot())), files.site.read_text()

    def problem_after(path, text):
        path.write_text(text)
        for _ in range(4):
            watch.refresh_once_settled()
        return watch.problem

    assert problem_after(files.site, site) == ""
    assert "can't start again" in problem_after(files.site, site.replace("stations.csv", "new.csv"))
    assert "new.csv: no such file" in caplog.text
    stations = files.site.with_name("stations.csv").read_text()
    assert "site.toml, new.csv. Restart" in problem_after(files.site.with_name("new.csv"), stations)
    assert problem_after(files.site, site) == ""
