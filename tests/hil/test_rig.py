"""End to end, with the real daemons as processes."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from minequake.hil.daemons import RigError
from minequake.hil.demo import DEMO
from minequake.hil.hub_client import HubClient
from minequake.hil.mine import Mine
from minequake.hil.rig import running_rig
from minequake.hil.scenario import Scenario
from minequake.hil.trial import run_trial
from minequake.hil.truth import truth_of
from minequake.hil.wiring import wired_mine


@contextmanager
def minequake(*arguments, temporary):
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "minequake.cli", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "TMPDIR": str(temporary)},
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def daemons_of(process, kind):
    children = psutil.Process(process.pid).children()
    return [child for child in children if kind in child.cmdline()]


def hub_of(demo):
    address = re.search(r"http://127\.0\.0\.1:(\d+)/", demo.stdout.readline())
    assert address, demo.stderr.read()
    return HubClient(int(address[1]))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_demo_locates_an_event_and_leaves_nothing(tmp_path, ending):
    with minequake("demo", "--port", 0, temporary=tmp_path) as demo:
        events = eventually(hub_of(demo).events)
        assert events[-1].position == pytest.approx(Mine(DEMO).quakes(0, 5)[0].position, abs=40)
        assert (len(daemons_of(demo, "node")), len(daemons_of(demo, "hub"))) == (2, 1)
        assert any(tmp_path.iterdir())
        family = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(ending)
        status = demo.wait(120)
        if ending == signal.SIGKILL:
            eventually(lambda: not any(tmp_path.iterdir()))
        else:
            assert status == 0
            assert not any(tmp_path.iterdir())
        eventually(lambda: not any(map(is_running, family)))


def test_demo_ends_after_its_duration(tmp_path):
    with minequake("demo", "--port", 0, "--duration", 0.5, temporary=tmp_path) as demo:
        hub = hub_of(demo)
        assert demo.wait(120) == 0
    assert hub.events() is None
    assert not any(tmp_path.iterdir())


def test_demo_can_be_stopped_while_it_starts(tmp_path):
    with minequake("demo", "--port", 0, temporary=tmp_path) as demo:
        eventually(lambda: any(tmp_path.glob("*/node2.log")))
        demo.send_signal(signal.SIGINT)
        assert demo.wait(120) == 0
        assert "Traceback" not in demo.stderr.read()
    assert not any(tmp_path.iterdir())


def test_a_busy_port_is_one_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with minequake("demo", "--port", port, temporary=tmp_path) as demo:
            _, errors = demo.communicate(timeout=120)
    assert demo.returncode != 0
    assert re.search(f"port {port}: .* --port", errors)
    assert "Traceback" not in errors
    assert not any(tmp_path.iterdir())


def test_every_event_of_the_demo_is_well_recorded():
    assert [known.is_visible for known in truth_of(Mine(DEMO), 59).events] == [True] * 14


FAULTY = """
duration_s = 40
speed = 4
nodes = 3
events = { per_minute = 20, regular = true, min_mw = -0.2 }
limits = { missed = 0, false = 0, duplicates = 0, median_error_m = 0.001 }
faults = [
  { kind = "link_cut", target = "node1", at_s = 6, for_s = 6 },
  { kind = "link_delay", target = "node2", at_s = 6, for_s = 6, delay_s = 0.2 },
  { kind = "corrupt_bytes", target = "TG3", at_s = 6, for_s = 6, share = 0.0002 },
  { kind = "full_disk", target = "node3", at_s = 6, for_s = 28 },
  { kind = "unplug", target = "SF1", at_s = 13, for_s = 1 },
  { kind = "clock_jump", target = "SF2", at_s = 20, jump_s = 2 },
  { kind = "freeze", target = "hub", at_s = 16, for_s = 4 },
  { kind = "kill", target = "hub", at_s = 24, for_s = 7 },
  { kind = "reversed_sensor", target = "MG2", at_s = 20 },
]
"""


def test_hil_run_loses_nothing_under_faults_and_fails_on_a_broken_limit(tmp_path):
    scenario, out = tmp_path / "<b>faulty.toml", tmp_path / "out"
    scenario.write_text(FAULTY)
    with minequake("hil", "run", scenario, "--out", out, temporary=tmp_path) as run:
        output, errors = run.communicate(timeout=280)
    assert run.returncode == 1
    assert re.search(r"has failed: median_error_m is [\d.]+, and the limit is 0.001.$", errors), (
        errors
    )
    rows = dict(re.split(r"\s{2,}", line) for line in output.splitlines())
    assert [rows[name] for name in ("true events", "found", "false")] == ["12", "12", "0"]

    summary = json.loads((out / "summary.json").read_text())
    figures = summary["figures"]
    assert figures["median_error_m"] < 20
    assert 0.5 < figures["median_energy_ratio"] < 2
    assert figures["committed_records"] > 300
    assert (figures["lost_records"], figures["repeated_records"]) == (0, 0)
    assert [20, 22] in summary["gaps"]["SF2"]["recorded"]
    assert figures["unrecorded_gap_s"] == 0
    assert "SF1: the port was lost" in (out / "node1.log").read_text()
    assert "the spool can't be written" in (out / "node3.log").read_text()
    assert (out / "hub.log").read_text().count("Nodes connect to") == 2
    page = (out / "report.html").read_text()
    assert (page.count("data:image/svg+xml"), "<b>faulty" in page) == (3, False)


def test_the_other_instruments_with_drifting_clocks():
    events = {"per_minute": 30, "regular": True, "min_mw": 0}
    kinds = ("frames", "seedlink", "iio")
    scenario = Scenario(duration_s=13, speed=3, nodes=3, instruments=kinds, events=events)
    outcome = run_trial(wired_mine(scenario))
    assert (len(outcome.score.found), outcome.score.false, outcome.broken_limits) == (5, [], [])
    assert max(outcome.score.errors_m) < 20
    for latency in outcome.latencies.values():
        assert 0 < latency.from_bytes_s < latency.from_origin_s + 0.25


def test_a_daemon_that_dies_is_named_with_its_log(tmp_path):
    with running_rig(Scenario(), tmp_path) as rig:
        rig.daemons.kill("node2")
        (tmp_path / "node2.toml").write_text("misspelt = 1\n")
        rig.daemons.start("node2")
        with pytest.raises(RigError, match=r"(?s)node2 ended with exit code.*misspelt"):
            rig.feed(120)
