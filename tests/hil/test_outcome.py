import json
import math

import pytest

from minequake.hil.audit import Loss
from minequake.hil.hub_client import HubClient, Reported
from minequake.hil.mine import Mine
from minequake.hil.outcome import Notice, Outcome
from minequake.hil.report.page import write_report
from minequake.hil.scenario import Scenario
from minequake.hil.score import score
from minequake.hil.truth import truth_of
from minequake.hil.watcher import Watcher

KILL = {"kind": "kill", "target": "node1", "at_s": 3, "noticed_within_s": 10}


def outcome(limits=(), lost=0, damaged=(), notice=Notice(4, "<b>silent")):  # noqa: B008
    """One event is missed, and one is false."""
    scenario = Scenario(events={"per_minute": 0}, limits=dict(limits), faults=[KILL])
    mine = Mine(scenario)
    mine.place(5, 500, 100, -220, 0.5)
    truth = truth_of(mine, 60)
    scored = score(truth, [Reported(1, mine.time_ns(20), (0, 0, 0))])
    losses, notices = {"node1": Loss(9, lost, 0)}, [(scenario.faults[0], notice)]
    return Outcome(scenario, mine.geophones, truth, scored, {}, losses, {}, damaged, notices, 0)


@pytest.mark.parametrize(
    ("settings", "broken"),
    [
        ({"limits": {"missed": 1, "false": 1}}, None),
        ({"limits": {"missed": 0}}, "missed is 1, and the limit is 0"),
        ({"limits": {"median_error_m": 50}}, "median_error_m is unknown, and the limit is 50"),
        ({"lost": 2}, "lost_records is 2, and the limit is 0"),
        ({"damaged": ["hub"]}, "the database of hub is damaged"),
        ({"notice": None}, "the hub showed no sign of kill at 3 s within 10 s"),
        ({"notice": Notice(11, "")}, "the hub showed no sign of kill at 3 s within 10 s"),
    ],
)
def test_limits(settings, broken):
    assert outcome(**settings).broken_limits == ([broken] if broken else [])


def test_a_report_with_nothing_found_says_what_is_unknown(tmp_path):
    page = write_report(outcome(lost=2), "empty", tmp_path).read_text()
    assert all(words in page for words in ("Failed", "unknown", "&lt;b&gt;silent"))
    summary = json.loads((tmp_path / "summary.json").read_text())
    events = [(event["result"], event["time"][-10:-8]) for event in summary["events"]]
    assert (summary["passed"], events) == (False, [("missed", "05"), ("false", "20")])


def test_only_a_new_complaint_that_names_the_target_is_a_sign():
    watcher = Watcher(hub=None, with_health=True)
    watcher.complaints += [
        (1, ["MG1: old"]),
        (3, ["MG1: old", "MG11: another"]),
        (5, ["MG1: old", ".MG1..Z is dead"]),
    ]
    assert watcher.first_complaint(["MG1"], 2, 9) == (5, ".MG1..Z is dead")
    assert watcher.first_complaint(["MG1"], 2, 4) is None


class StartingHub(HubClient):
    def __init__(self, *down):
        self.down = down

    def _get(self, path):
        text = f"Monitoring is out: {len(self.down)} stations are down ({', '.join(self.down)})."
        stations = [{"station": s, "delivering": False, "residuals": None} for s in self.down]
        answer = {"monitoring": {"state": "blind", "text": text}, "nodes": [], "stations": stations}
        return [] if "events" in path else answer


def test_what_was_wrong_from_the_start_is_no_sign_however_it_is_reworded():
    with Watcher(StartingHub("MG1", "MG2"), with_health=True) as watcher:
        pass
    watcher.complaints.append((math.inf, StartingHub("MG1", "TG1", "TG2").complaints()))
    assert watcher.first_complaint(["hub", "MG1", "MG2"], 0, math.inf) is None
    assert watcher.first_complaint(["TG1"], 0, math.inf) == (math.inf, "TG1: no data")
