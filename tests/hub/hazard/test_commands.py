"""`hazard report` and `hazard backtest`, as a user runs them."""

import json
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from click.testing import CliRunner

from minequake.cli.hazard import hazard
from minequake.core.errors import InputError
from minequake.hub.hazard.catalog_cells import ReadOptions
from minequake.hub.hazard.catalog_files import read_catalogs
from minequake.hub.hazard.history import DAY_NS, Events
from minequake.hub.hazard.mine import Mine
from minequake.hub.hazard.plans import read_plans
from minequake.hub.hazard.report.analysis import analyse
from minequake.hub.hazard.report.backtest import write_backtest
from minequake.hub.hazard.report.report import write_report
from support.browser import watched_page
from support.catalogs import at, merged, mine_of, simulated, steady, write_csv
from support.commands import minequake, refusal, rows_of
from support.networks import scattered, write_site

NAME = "</script><b id=mark>North"
ZONE = f"""
[hazard.responses]
low = "{NAME}"
[[hazard.zones]]
name = "{NAME}"
polygon = [[0, 2000], [3000, 2000], [3000, 4000], [0, 4000]]
[[hazard.rules]]
state = "high"
indicator = "energy"
above = 1e12
"""


def write_plan(path, units=0):
    drawing = ezdxf.new(units=units)
    drawing.blocks.new("heading").add_line((0, 0), (100, 0))
    drawing.modelspace().add_blockref("heading", (1000, 2000))
    drawing.saveas(path)
    return path


def test_the_report_opens_offline_prints_and_keeps_text_as_text(tmp_path):
    events, site = simulated(70, 100, swing=0.7), write_site(scattered(), tmp_path)
    site.write_text(site.read_text() + ZONE)
    catalog, plan = write_csv(events, tmp_path / "a.csv"), write_plan(tmp_path / "plan.dxf")
    run = minequake("hazard", "report", catalog, "--out", tmp_path, "--site", site, "--plan", plan)
    assert run.returncode == 0 and "'energy_j', in j" in run.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["events"] == len(events) and summary["b_value"] == pytest.approx(0.7, abs=0.03)
    assert (summary["start"][:10], summary["end"][:10]) == ("2024-01-01", "2024-03-10")
    assert summary["zones"][0]["events"] == (events.y > 2000).sum()
    assert summary["clusters"]["clusters"][0]["start"].startswith("2024-01")
    with watched_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        assert page.locator(".js-plotly-plot").count() == page.locator("figure").count() >= 14
        assert page.locator(".zone h3").inner_text() == f"{NAME}: LOW"
        assert page.locator(".legendtext", has_text=NAME).count() == 2
        assert not page.locator("#mark").count()
        assert page.pdf().startswith(b"%PDF")
        assert not page.errors and len(page.requested) == 1


def test_the_backtest_has_a_row_for_every_day_and_never_changes_an_earlier_one(tmp_path):
    events = simulated(40, swing=0.7)
    events = events[events.time_ns // DAY_NS % 10 != 0]

    def forecasts(some):
        path = write_csv(some, tmp_path / "a.csv")
        words = ["backtest", str(path), "--energy", "1e5", "--out", str(tmp_path)]
        assert CliRunner().invoke(hazard, words, catch_exceptions=False).exit_code == 0
        return rows_of((tmp_path / "forecast.csv").read_text())

    whole, part = forecasts(events), forecasts(events[: len(events) // 2])
    days = np.arange("2024-01-01", "2024-02-10", dtype="datetime64[D]").astype(str).tolist()
    assert [row["date"] for row in whole] == days and list(whole[0]) == ["date", "probability"]
    assert [row["probability"] for row in whole[:5]] == [""] * 5
    assert all(0 < float(row["probability"]) < 1 for row in whole[5:])
    assert part == whole[: len(part)]


def test_the_last_state_holds_a_rule_that_was_passed_between_whole_hours(tmp_path):
    swarm = Events.of([at(2, 22 + minutes / 60) for minutes in range(-6, 6)], x=0, y=0)
    catalog = write_csv(merged(steady(3), swarm), tmp_path / "a.csv")
    mine = mine_of(rules=[{"state": "high", "indicator": "events", "hours": 1, "above": 10}])
    zone = analyse(read_catalogs([catalog], ReadOptions()), mine).whole
    assert (zone.state.state, zone.states[-3:]) == ("high", ["low", "high", "high"])
    assert len(zone.states) == len(zone.times_ns) == 73


def blank(events, *names):
    return replace(events, **{name: np.full(len(events), np.nan) for name in names})


AWKWARD = {
    "one event": simulated(1)[:1],
    "an hour": simulated(1, 3000)[:100],
    "sparse": simulated(900, 0.1),
    "all alike": steady(),
    "no positions": blank(simulated(12), "x", "y", "z"),
    "no sizes": blank(simulated(12), "energy_j", "moment_nm"),
    "dates only": replace(e := simulated(40, 5), time_ns=e.time_ns // DAY_NS * DAY_NS),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_a_short_or_poor_catalog_gets_a_report_that_says_what_is_missing(tmp_path, name):
    reading = read_catalogs([write_csv(AWKWARD[name], tmp_path / "a.csv")], ReadOptions())
    write_report(reading, Mine.unnamed(), [], tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["events"] == len(AWKWARD[name])
    assert (summary["b_value"] is None) == bool(summary["b_value_reason"])
    if name in ("one event", "an hour", "sparse", "no sizes"):
        assert summary["zones"][0]["state"] == "unknown"
    if name == "no sizes":
        with pytest.raises(InputError, match="--column energy"):
            write_backtest(reading, Mine.unnamed(), 1e5, None, tmp_path)
    else:
        record = write_backtest(reading, Mine.unnamed(), 1e5, None, tmp_path)
        assert (record.roc_area is None) == record.verdict.startswith("Untested")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--energy", "nan"], "give joules"),
        (["--time-zone", "Mars/Olympus"], "Europe/Warsaw"),
        (["--column", "size=E"], "Names: time, x"),
    ],
)
def test_a_wrong_option_is_one_clear_error(tmp_path, options, message):
    assert message in refusal("hazard", "report", "a.csv", "--out", tmp_path, *options)


def test_a_plan_in_feet_is_converted_and_a_damaged_one_refused(tmp_path):
    (line,) = read_plans([write_plan(tmp_path / "plan.dxf", units=2)])
    assert line[:, :2].ravel() == pytest.approx([304.8, 609.6, 335.28, 609.6])
    (tmp_path / "plan.dxf").write_bytes(b"AC1032\0\0\0 a DWG file")
    with pytest.raises(InputError, match="text DXF"):
        read_plans([tmp_path / "plan.dxf"])


def test_a_plan_that_cant_be_drawn_is_refused(tmp_path):
    endless, flat = ezdxf.new(), ezdxf.new()
    endless.blocks.new("itself").add_blockref("itself", (1, 1))
    endless.modelspace().add_blockref("itself", (0, 0))
    spline = flat.modelspace().add_spline()
    spline.control_points, spline.knots = [(0, 0), (1, 1), (2, 0), (3, 3)], [0] * 8
    for drawing in (endless, flat):
        drawing.saveas(tmp_path / "plan.dxf")
        with pytest.raises(InputError, match="not a readable plan"):
            read_plans([tmp_path / "plan.dxf"])
