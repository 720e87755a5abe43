"""The outbox against a real mail server and webhook, and the registers against a Modbus client."""

import sqlite3
import threading
from contextlib import closing

import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.pdu import FileRecord

from minequake.core.errors import InputError
from minequake.core.settings import load_settings
from minequake.core.snapshot import Snapshot
from minequake.hub.alerts import registers, service
from minequake.hub.alerts.courier import Courier
from minequake.hub.alerts.modbus import serve_modbus
from minequake.hub.alerts.sender import Sender
from minequake.hub.alerts.settings import ModbusSettings, Target
from minequake.hub.hazard.states import ZoneState
from minequake.hub.settings import HubSettings
from minequake.hub.setup import load_setup
from support.alarms import ZONES, S, alarm_bench, solution
from support.commands import eventually
from support.needs import free_port
from support.networks import scattered, write_site
from support.receivers import mail_server, mail_url, webhook


def courier_of(bench):
    return Courier(bench.desk.settings.targets[0], bench.desk, bench.data)


def shake(bench, *energies_j, x=700):
    for energy_j in energies_j:
        bench.catalog.events.add(solution(bench.now_ns, energy_j, x=x))
    bench.run()


def test_mail_waits_out_a_dead_server_and_a_restart_and_markup_stays_text(tmp_path):
    port = free_port()
    site = {"name": "<script>Mine", "simulated": True}
    with alarm_bench(tmp_path, site, targets=[{"name": "mail", "url": mail_url(port)}]) as bench:
        shake(bench, 3e4, x=100)
        courier_of(bench).step(0, bench.now_ns)
        assert bench.store.problems(bench.now_ns) == [
            "Messages to mail are not getting through (1 waiting)."
        ]
        with mail_server(port) as mails:
            for _ in range(2):
                courier_of(bench).step(0, bench.now_ns + 3600 * S)
        assert bench.store.outbox.backlogs() == []
    (mail,) = mails
    assert mail["Subject"] == "SIMULATED [surface-1] Large event in West <b>: 3e4 J"
    assert mail.get_body(["plain"]).get_content().startswith("Delayed")
    for part in mail.walk():
        if part.get_content_type() == "text/html":
            assert "<script>" not in part.get_content()
    assert "<script>Mine" in mail.get_body(["plain"]).get_content()


def test_a_line_break_in_a_name_adds_no_header():
    port = free_port()
    with mail_server(port) as mails:
        sender = Sender(Target(name="mail", url=mail_url(port)))
        assert sender.send("Ściana\r\nBcc: other@example.org", "text", urgent=True) == ""
    assert (mails[0]["Subject"], mails[0]["Bcc"]) == ("Ściana Bcc: other@example.org", None)


def test_a_storm_is_grouped_but_a_graver_alarm_does_not_wait(tmp_path):
    with (
        webhook() as hook,
        alarm_bench(tmp_path, targets=[{"name": "h", "url": hook.url}]) as bench,
    ):
        courier = courier_of(bench)
        for second in range(5):
            shake(bench, *[2e6] * (20 if second else 1))
            courier.step(second, bench.now_ns)
        assert [post["title"] for post in hook.posts] == ["[surface-1] Large event in =East: 2e6 J"]
        courier.step(61, bench.now_ns)
        assert hook.posts[1]["title"].startswith("[surface-1] 80 messages")
        shake(bench, 3e6, 4e7)
        courier.step(62, bench.now_ns)
        assert hook.posts[2]["title"].endswith("the gravest: Large event in =East: 4e7 J")
        assert "3e6 J" in hook.posts[2]["message"]
        assert (len(hook.posts), bench.store.count_open()) == (3, 83)


def test_retries_slow_down_and_a_full_disk_repeats_no_message(tmp_path):
    with (
        webhook() as hook,
        alarm_bench(tmp_path, targets=[{"name": "h", "url": hook.url}]) as bench,
    ):
        courier, hook.status = courier_of(bench), 500
        shake(bench, 2e6)
        for second in range(6):
            courier.step(second, bench.now_ns)
        assert hook.refused == 2
        hook.status = 200
        bench.store._db.execute("PRAGMA query_only = 1")
        for second in (100, 200):
            with pytest.raises(sqlite3.OperationalError):
                courier.step(second, bench.now_ns)
        bench.store._db.execute("PRAGMA query_only = 0")
        courier.step(300, bench.now_ns)
        assert (len(hook.posts), bench.store.outbox.backlogs()) == (1, [])


@pytest.mark.parametrize("url", ["user:hunter2@127.0.0.1", "nonsense://user:hunter2@127.0.0.1"])
def test_a_bad_address_is_refused_without_showing_its_password(tmp_path, url, caplog):
    file = tmp_path / "hub.toml"
    file.write_text(f'site = "s"\n[[alarms.targets]]\nname = "mail"\nurl = "{url}"\n')
    with pytest.raises(InputError, match="url") as refused:
        Sender(load_settings(file, HubSettings).alarms.targets[0])
    assert "hunter2" not in str(refused.value) + caplog.text


def states(*names):
    return [ZoneState("", 0, name, (), at_least=at_least) for name, at_least in names]


def test_no_register_reads_low_when_a_state_is_unknown_or_stale():
    site = scattered(hazard={"zones": ZONES}).settings

    def summary(values):
        return values[1:5], values[100:102], values[200:202]

    def fresh(monitoring, *names):
        return registers.fresh_registers(site, states(*names), monitoring, 0, 65_537)

    low, high = ("low", ""), ("high", "")
    assert summary(registers.blank_registers(site)) == ([0, 0, 0, 2], [0, 0], [0, 0])
    assert summary(fresh(True, low, low)) == ([1, 1, 1, 0], [1, 1], [1, 1])
    assert summary(fresh(True, low, ("unknown", ""))) == ([1, 1, 0, 1], [1, 0], [1, 0])
    assert summary(fresh(True, low, ("unknown", "high"))) == ([1, 1, 3, 1], [1, 0], [1, 3])
    assert summary(fresh(False, low, low)) == ([1, 0, 0, 2], [0, 0], [0, 0])
    stale = registers.stale_registers(fresh(True, low, high))
    assert (stale[0], summary(stale)) == (1, ([0, 0, 3, 2], [0, 0], [0, 3]))


def test_modbus_reads_any_unit_and_refuses_everything_else():
    port, stop, values = free_port(), threading.Event(), list(range(300))
    arguments = (ModbusSettings(port=port), lambda: values, stop)
    server = threading.Thread(target=serve_modbus, args=arguments)
    server.start()
    try:
        with closing(ModbusTcpClient("127.0.0.1", port=port, timeout=60)) as client:
            eventually(client.connect)
            for refused in (
                client.write_register(100, 1),
                client.write_registers(100, [1, 1]),
                client.write_coil(0, True),
                client.mask_write_register(address=100, and_mask=0, or_mask=1),
                client.readwrite_registers(read_count=1, write_address=100, values=[1]),
                client.write_file_record([FileRecord(1, 1, b"ab")]),
                client.diag_clear_counters(),
                client.read_coils(0),
            ):
                assert refused.exception_code == 1
            assert client.read_holding_registers(100, count=2).registers == [100, 101]
            values[299] = 7
            assert client.read_input_registers(299, device_id=255).registers == [7]
            assert client.read_input_registers(299, count=2).exception_code == 2
            assert client.read_input_registers(300).exception_code == 2
    finally:
        stop.set()
        server.join()


def test_when_alarms_can_not_be_stored_people_are_told_and_registers_go_stale(
    tmp_path, monkeypatch
):
    port, stop = free_port(), threading.Event()
    monkeypatch.setattr(service, "_REGISTERS_STALE_S", 2)
    write_site(scattered(), tmp_path)
    with (
        webhook() as hook,
        alarm_bench(tmp_path / "data") as bench,
        closing(ModbusTcpClient("127.0.0.1", port=port, timeout=60)) as client,
    ):
        (tmp_path / "hub.toml").write_text(
            f'site = "site.toml"\n[modbus]\nport = {port}\n[alarms]\nlost_after_s = 1\n'
            f'[[alarms.targets]]\nname = "hook"\nurl = "{hook.url}"\n'
        )
        setup = load_setup(tmp_path / "hub.toml", Snapshot())
        thread = threading.Thread(target=service.serve_alerts, args=(setup, stop))
        thread.start()
        try:
            eventually(client.connect)
            eventually(lambda: client.read_input_registers(registers.FRESH).registers == [1])
            bench.store._db.execute(
                "CREATE TRIGGER full BEFORE INSERT ON state BEGIN SELECT raise(ABORT, 'full'); END"
            )
            eventually(lambda: [p for p in hook.posts if "Alarms have stopped" in p["title"]])
            assert client.read_input_registers(registers.FRESH).registers == [0]
            bench.store._db.execute("DROP TRIGGER full")
            eventually(lambda: client.read_input_registers(registers.FRESH).registers == [1])
        finally:
            stop.set()
            thread.join()
