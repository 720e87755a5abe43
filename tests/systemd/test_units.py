import os
import re
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing

import pytest

from minequake.systemd.installing import own_files
from minequake.systemd.units import node_units
from support.commands import COMMAND, minequake
from support.needs import free_port, missing
from support.networks import scattered, write_site


@pytest.fixture
def files(tmp_path):
    folder = tmp_path / "100% my mine"
    folder.mkdir()
    write_site(scattered(), folder)
    address = f"tcp://127.0.0.1:{free_port()}"
    (folder / "hub.toml").write_text(
        f'site = "site.toml"\nlisten = "{address}"\n[web]\nport = {free_port()}\n'
    )
    (folder / "node.toml").write_text(
        f'name = "n"\nsite = "site.toml"\nspool = "state/spool.db"\nhubs = ["{address}"]\n'
        '[[sources]]\nkind = "gcf"\nport = "/dev/ttyUSB-absent"\nstation = "S0"\n'
    )
    return folder


def test_systemd_accepts_the_units_and_rates_them_well(files, tmp_path):
    if not shutil.which("systemd-analyze"):
        missing("systemd-analyze is not on PATH")
    out = tmp_path / "units"
    for daemon in ("node", "hub"):
        minequake("systemd", daemon, files / f"{daemon}.toml", "--out", out)
    units = sorted(out.iterdir())
    assert len(units) == 4
    assert 'DeviceAllow="/dev/ttyUSB-absent" rw' in (out / "minequake-node.service").read_text()
    verify = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert (verify.returncode, "minequake" in verify.stderr) == (0, False), verify.stderr
    for service in out.glob("*.service"):
        command = ["systemd-analyze", "security", "--offline=true", service]
        report = subprocess.run(command, capture_output=True, text=True).stdout
        assert float(re.search(r"exposure level for \S+ (\d+\.\d)", report)[1]) <= 3.0


@pytest.mark.parametrize(
    ("port", "by_usb"),
    [("/dev/ttyUSB7", True), ("/dev/serial/by-id/usb-FTDI-port0", True), ("/dev/ttyS1", False)],
)
def test_a_usb_adapter_may_come_late_or_under_another_number(files, port, by_usb):
    node = files / "node.toml"
    node.write_text(node.read_text().replace("/dev/ttyUSB-absent", port))
    (unit,) = node_units(node).files.values()
    for line in ("DeviceAllow=char-ttyUSB rw", "After=modprobe@usbserial.service"):
        assert (line in unit) == by_usb


def test_the_service_is_given_what_earlier_commands_made_and_nothing_else(tmp_path):
    ours = ["accounts.db", ".catalog.db.lock", "event-waveforms/0000/1.mseed"]
    for name in (*ours, "photos/shaft.jpg"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for link in ("reports", "event-waveforms/elsewhere"):
        (tmp_path / link).symlink_to(tmp_path / "photos")
    files = [str(path.relative_to(tmp_path)) for path in own_files(tmp_path) if path.is_file()]
    assert sorted(files) == sorted(ours)


def test_a_board_named_by_a_link_may_open_the_device_that_its_driver_does(files):
    (files / "board").symlink_to(files / "iio:device3")
    with (files / "node.toml").open("a") as file:
        file.write('[[sources]]\nkind = "iio"\ndevice = "board"\nrate_hz = 500\nchannels = ["S1"]')
    (unit,) = node_units(files / "node.toml").files.values()
    assert 'DeviceAllow="/dev/iio:device3" rw' in unit
    assert "ProtectKernelTunables" not in unit


@pytest.mark.parametrize(
    ("daemon", "database"), [("node", "state/spool.db"), ("hub", "data/catalog.db")]
)
def test_a_hung_loop_stops_feeding_the_watchdog(files, daemon, database):
    name = f"minequake-test-{os.getpid()}-{daemon}"
    environment = {**os.environ, "NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify:
        notify.bind(f"\0{name}")
        notify.settimeout(120)
        process = subprocess.Popen(
            [*COMMAND, daemon, "run", files / f"{daemon}.toml"], env=environment
        )
        try:
            assert [notify.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            # The loop's next write waits for this lock, while the daemon's other threads run on.
            with closing(sqlite3.connect(files / database, timeout=60)) as rival:
                rival.execute("BEGIN IMMEDIATE")
                notify.settimeout(3)
                with pytest.raises(TimeoutError):
                    for _ in range(600):
                        notify.recv(99)
            notify.settimeout(120)
            assert notify.recv(99) == b"WATCHDOG=1"
        finally:
            process.terminate()
            process.wait(60)
