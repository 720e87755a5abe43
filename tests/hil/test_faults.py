import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import psutil
import pytest

from minequake.hil.clocks import Converter
from minequake.hil.faults.processes import fill_disk
from minequake.hil.faults.timeline import Timeline
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hil.wiring import Wiring, wired_mine
from support.commands import eventually


@pytest.fixture
def wire(tmp_path):
    def wire(kind, *faults):
        clocks = {"apart_s": 0, "drift_ppm": 0}
        scenario = Scenario(instruments=[kind], nodes=1, clocks=clocks, faults=faults)
        wiring = Wiring(wired_mine(scenario), tmp_path, stack)
        return wiring, Timeline(wiring)

    with ExitStack() as stack:
        yield wire


def fault(kind, target, at_s=1, for_s=1, **more):
    return {"kind": kind, "target": target, "at_s": at_s, "for_s": for_s, **more}


def test_sensor_faults_hold_to_the_sample(wire):
    kinds = {"MG2": "dead_sensor", "RF1": "reversed_sensor"}
    faults = [fault(kind, code) for code, kind in kinds.items()]
    wiring, _ = wire("gcf", *faults, fault("clipped_sensor", "RF2", counts=10))
    spoil = {"MG2": np.zeros_like, "RF1": np.negative, "RF2": lambda c: c.clip(-10, 10)}
    for code, spoilt in spoil.items():
        expected = Converter(wiring.mine, [code]).take(6000)
        expected[:, 2000:4000] = spoilt(expected[:, 2000:4000])
        np.testing.assert_array_equal(wiring.digitizers[code].converter.take(6000), expected)


def test_a_time_code_is_lost_and_then_jumps(wire):
    faults = fault("lost_time_code", "MG2", 0), fault("clock_jump", "MG2", 1, jump_s=2)
    converter = wire("frames", *faults)[0].digitizers["MG2"].converter
    seconds = (converter.take(4000)[-1] > 8000).reshape(4, 1000)
    assert not seconds[0].any()
    # The first bits of a frame give its second, and a one is still high 3 ms in.
    assert (seconds[1:, 13:50:10] @ [1, 2, 4, 8]).tolist() == [3, 2, 3]


def test_a_gps_clock_jumps_and_comes_back(wire):
    converter = wire("gcf", fault("clock_jump", "MG2", jump_s=-7))[0].digitizers["MG2"].converter
    shown_ns = [converter.shown_ns(n) - converter.mine.start_ns for n in (1000, 3000, 5000)]
    assert shown_ns == [0.5e9, -5.5e9, 2.5e9]


def test_a_port_is_corrupted_unplugged_and_plugged_in_again(wire, tmp_path):
    faults = fault("corrupt_bytes", "MG2", share=0.25), fault("unplug", "MG2", 3)
    wiring, timeline = wire("gcf", *faults)
    line, port = wiring.digitizers["MG2"].line, tmp_path / "node1" / "MG2"

    def spoilt_bytes(time_s):
        timeline.advance(time_s)
        with port.open("rb") as reader:
            assert line.write(bytes(1000)) == 1000
            return 1000 - reader.read(1000).count(0)

    assert 200 < spoilt_bytes(1) < 300
    assert spoilt_bytes(2) == 0
    with pytest.raises(FileNotFoundError):
        spoilt_bytes(3)
    assert spoilt_bytes(4) == 0


def test_aftershocks_thin_out_around_their_main_shock():
    storm = {"kind": "aftershocks", "at_s": 10, "for_s": 40, "count": 200, "mw": 2}
    main, *after = Mine(Scenario(events={"per_minute": 0}, faults=[storm])).quakes(0, 60)
    assert (main.time_s, main.mw, len(after)) == (10, 2, 200)
    counts, _ = np.histogram([quake.time_s for quake in after], [10, 20, 40, 50])
    assert (counts.sum(), counts[0] > 4 * counts[2]) == (200, True)
    assert np.median([np.linalg.norm(q.position - main.position) for q in after]) < 80


WRITER = """
import subprocess, sys
if sys.argv[2:]:
    sys.exit(subprocess.run([sys.executable, *sys.argv[:2]]).returncode)
while print("ready", flush=True) or sys.stdin.readline():
    try:
        with open(sys.argv[1], "wb") as file:
            print(file.write(bytes(100_000)), end=" ")
    except OSError:
        print("full", end=" ")
"""


def test_a_full_disk_reaches_a_daemons_children_and_ends(tmp_path):
    (script := tmp_path / "writer.py").write_text(WRITER)
    command = [sys.executable, script, tmp_path / "file", "as parent"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:

        def write():
            parent.stdin.write(b"go\n")
            parent.stdin.flush()
            return parent.stdout.readline().split()[0]

        parent.stdout.readline()
        free = fill_disk(parent.pid, script)
        assert write() == b"full"
        free()
        assert write() == b"100000"


def test_a_frozen_daemon_wakes_when_the_rig_is_killed():
    freezer = "from minequake.hil.faults.processes import freeze; kept = freeze({}); input()"
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as daemon:
        status = psutil.Process(daemon.pid).status
        command = [sys.executable, "-P", "-c", freezer.format(daemon.pid)]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as rig:
            eventually(lambda: status() == psutil.STATUS_STOPPED)
            rig.kill()
        try:
            eventually(lambda: status() != psutil.STATUS_STOPPED)
        finally:
            daemon.kill()
