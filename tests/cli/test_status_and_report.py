"""`minequake status` and `minequake report` on a hub's folder."""

import pytest
from click.testing import CliRunner

from minequake.cli.report import report
from minequake.cli.status import status
from minequake.core.errors import InputError
from support.alarms import alarm_bench, solution
from support.networks import scattered, write_site


@pytest.fixture
def hub_file(tmp_path):
    write_site(scattered(), tmp_path)
    (tmp_path / "hub.toml").write_text('site = "site.toml"\n[alarms]\nhub = "surface-1"\n')
    return str(tmp_path / "hub.toml")


def test_status_tells_a_working_hub_from_a_blind_one(hub_file, tmp_path, monkeypatch):
    with (tmp_path / "site.toml").open("a") as site:
        site.write('\n[hazard.responses]\nunknown = "Call the engineer."\n')
    with alarm_bench(tmp_path / "data", {"hazard": {}}) as bench:
        monkeypatch.setattr("time.time_ns", lambda: bench.now_ns)
        bench.states = {"Whole mine": ("low", "")}
        bench.nodes["\x1b[2Jsouth\nMonitoring."] = bench.nodes.pop("south")
        bench.catalog.events.add(solution(bench.now_ns, 2e5))
        bench.run(5)
        result = CliRunner().invoke(status, [hub_file], color=True)
        assert result.exit_code == 0
        for text in ("hub surface-1", "Whole mine: LOW", "Large event: 2e5 J", "last hour: 1, 2e5"):
            assert text in result.output
        assert ("\x1b" in result.output, result.output.count("\nMonitoring.")) == (False, 1)
        bench.silent = {"north"}
        bench.run(5)
        result = CliRunner().invoke(status, [hub_file])
    assert result.exit_code == 3
    assert "NOT MONITORING: 10 of 12 stations are down" in result.output
    assert "Whole mine: UNKNOWN" in result.output and "Call the engineer." in result.output


def test_a_hub_that_never_ran_is_named_and_left_alone(hub_file, tmp_path):
    for command, words in ((status, [hub_file]), (report, ["shift", hub_file])):
        with pytest.raises(InputError, match="minequake hub run"):
            CliRunner().invoke(command, words, catch_exceptions=False)
    assert not (tmp_path / "data").exists()


def test_a_report_replaces_no_other_kind_of_file_and_names_a_bad_time(hub_file, tmp_path):
    with alarm_bench(tmp_path / "data"):
        assert (
            "'--out'" in CliRunner().invoke(report, ["shift", hub_file, "--out", hub_file]).output
        )
        assert "'--at'" in CliRunner().invoke(report, ["shift", hub_file, "--at", "1/2/25"]).output
        daily = CliRunner().invoke(report, ["Daily", hub_file]).output
        assert "hub surface-1" in daily and "Monitored: 0%" in daily
