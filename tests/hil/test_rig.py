"""End to end, with the real daemons as processes."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from minequake.core.errors import InputError
from minequake.hil.daemons import RigError
from minequake.hil.demo import DEMO
from minequake.hil.hub_client import HubClient
from minequake.hil.mine import Mine
from minequake.hil.rig import running_rig
from minequake.hil.scenario import Scenario
from minequake.hil.score import is_visible
from minequake.hil.trial import Trial, load_scenario

EXAMPLES = Path(__file__).parents[2] / "examples" / "scenarios"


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
    mine = Mine(DEMO)
    assert [is_visible(mine, quake) for quake in mine.quakes(0, 60)] == [True] * 14


def test_hil_run_scores_well(tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        "duration_s = 30\nspeed = 5\n[events]\nper_minute = 20\nregular = true\nmin_mw = -0.3\n"
    )
    with minequake("hil", "run", scenario, temporary=tmp_path) as run:
        output, errors = run.communicate(timeout=280)
    assert run.returncode == 0, errors
    rows = dict(re.split(r"\s{2,}", line) for line in output.splitlines())
    counts = [rows[name] for name in ("true events", "found", "false", "duplicates")]
    assert counts == ["9", "9", "0", "0"]
    assert float(rows["location error"].split()[1]) < 20
    assert 0.5 < float(rows["energy over true"].split()[1].rstrip(",")) < 2


def test_the_other_instruments_with_drifting_clocks(tmp_path):
    events = {"per_minute": 30, "regular": True, "min_mw": 0}
    kinds = ("frames", "seedlink", "iio")
    scenario = Scenario(duration_s=13, speed=3, nodes=3, instruments=kinds, events=events)
    with running_rig(scenario, tmp_path) as rig, Trial(rig) as trial:
        score = trial.finish()
    assert (score.found, score.false) == (score.true, 0)
    assert max(score.errors_m) < 20


def test_a_killed_hub_loses_and_duplicates_nothing(tmp_path):
    events = {"per_minute": 30, "regular": True, "min_mw": -0.2}
    scenario = Scenario(duration_s=39, speed=3, events=events)
    with running_rig(scenario, tmp_path) as rig, Trial(rig) as trial:
        trial.feed(10)
        while not (before := rig.hub.events()):
            trial.feed(rig.time_s + 0.5)
        rig.daemons.kill("hub")
        trial.feed(rig.time_s + 7)
        assert rig.hub.events() is None
        rig.daemons.start("hub")
        score = trial.finish()
        after = {event.id: event.time_ns for event in rig.hub.events()}
    assert (score.true, score.found, score.false, score.duplicates) == (18, 18, 0, 0)
    assert len(score.energy_ratios) == 18
    assert all(abs(after[event.id] - event.time_ns) < 1e8 for event in before)


def test_a_daemon_that_dies_is_named_with_its_log(tmp_path):
    with running_rig(Scenario(), tmp_path) as rig:
        rig.daemons.kill("node2")
        (tmp_path / "node2.toml").write_text("misspelt = 1\n")
        rig.daemons.start("node2")
        with pytest.raises(RigError, match=r"(?s)node2 ended with exit code.*misspelt"):
            rig.feed(120)


def test_the_examples_load():
    assert {load_scenario(path).seed for path in EXAMPLES.glob("*.toml")} >= {1, 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 1", "Did you mean 'seed'"),
        ("speed = 0", "'speed' is 0"),
        ("[mine]\nvp = 2000", "swapped"),
        ("[events]\nmin_mw = 3", "above max_mw"),
        ("duration_s = 86400", "17280 events"),
    ],
)
def test_a_wrong_scenario_is_refused(tmp_path, text, message):
    (tmp_path / "wrong.toml").write_text(text)
    with pytest.raises(InputError, match=f"wrong.toml: .*{message}"):
        load_scenario(tmp_path / "wrong.toml")
