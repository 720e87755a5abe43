"""Shifts and days, what their reports say, and when they are made."""

import html
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.events import EventType
from minequake.core.times import from_datetime
from minequake.hub.alerts.courier import Courier
from minequake.hub.alerts.settings import ReportSettings
from minequake.hub.catalog.outages import Outage
from minequake.hub.hazard import board
from minequake.hub.hazard.states import ZoneState
from minequake.hub.hazard.watch import FIRST_WATCHED, LAST_WATCHED
from minequake.hub.reports.periods import Calendar
from minequake.hub.reports.report import make_report
from minequake.hub.reports.schedule import Schedule
from support.alarms import EAST, WEST, S, alarm_bench, solution
from support.needs import free_port
from support.networks import scattered
from support.receivers import mail_server, mail_url

HOUR = 3600 * S
WARSAW = {"time_zone": "Europe/Warsaw"}
CALENDAR = Calendar(scattered(**WARSAW).settings, ReportSettings())


def ns(text):
    return from_datetime(datetime.fromisoformat(text))


SIX = ns("2025-03-14T06:00+01:00")


@pytest.mark.parametrize(
    ("kind", "at", "start", "hours"),
    [
        ("shift", "2025-03-14T05:59", "2025-03-13T22:00+01:00", 8),
        ("shift", "2025-03-14 14:00", "2025-03-14T14:00+01:00", 8),
        ("shift", "2025-03-14T13:30Z", "2025-03-14T14:00+01:00", 8),
        ("shift", "2025-03-30T01:00", "2025-03-29T22:00+01:00", 7),
        ("daily", "2025-10-25", "2025-10-25T06:00+02:00", 25),
        ("daily", "", "2025-11-30T06:00+01:00", 24),
        ("shift", "now", "2025-12-01T06:00+01:00", 8),
    ],
)
def test_periods_follow_the_mines_clocks(kind, at, start, hours):
    period = CALENDAR.chosen(kind, at, ns("2025-12-01T09:00Z"))
    assert (period.start_ns, period.end_ns) == (ns(start), ns(start) + hours * HOUR)


@pytest.mark.parametrize("at", ["03/04/2025", "0001-01-01", "2199-01-01", "soon"])
def test_a_bad_or_future_time_is_refused(at):
    with pytest.raises(InputError, match=at):
        CALENDAR.chosen("daily", at, SIX)


@given(st.sampled_from(["2025-03-30T01:00Z", "2025-10-26T01:00Z"]), st.integers(-200, 200))
def test_shifts_tile_time_even_if_one_starts_as_the_clocks_change(change, steps):
    site = scattered(**WARSAW, hazard={"shifts": ["02:30", "03:00", "03:30", "15:00"]})
    calendar, time_ns = Calendar(site.settings, ReportSettings()), ns(change) + steps * HOUR // 6
    period = calendar.holding("shift", time_ns)
    assert period.start_ns <= time_ns < period.end_ns
    assert calendar.before(period).end_ns == period.start_ns


def report_of(bench, now_ns):
    period = CALENDAR.holding("shift", SIX)
    return make_report(bench.site, bench.data, CALENDAR, period, "surface-1", now_ns)


def test_a_report_counts_its_own_seismic_events_states_outages_and_alarms(tmp_path):
    with alarm_bench(tmp_path, WARSAW) as bench:
        catalog = bench.catalog
        for hours, energy_j, x in ((-0.01, 9e9, 1), (0, 2e4, 1), (3, 3e4, 1), (8, 9e9, 1)):
            catalog.events.add(solution(SIX + round(hours * HOUR), energy_j, x=x))
        catalog.events.add(solution(SIX + HOUR, None, x=900))
        catalog.events.add(solution(SIX + HOUR, 9e9, event_type=EventType.BLAST))
        catalog.remember(FIRST_WATCHED, SIX - 99 * HOUR)
        catalog.remember(LAST_WATCHED, SIX + 7 * HOUR)
        catalog.outages.add([Outage(SIX - HOUR, SIX + HOUR, "<i>cable cut")])
        for zone, hours, state in ((WEST, -5, "low"), (WEST, 3, "high"), (WEST, 9, "high")):
            board.store_state(catalog, ZoneState(zone, SIX + hours * HOUR, state, ("<u>why",)))
        for hours in (-5, 4):
            board.store_state(catalog, ZoneState(EAST, SIX + hours * HOUR, "low", ()))
        bench.store.add("a", "state", "h", SIX + HOUR, 0, "<em>title", "")
        bench.store.add("late", "large_event", "h", SIX - HOUR, SIX + HOUR, "backlog", "")
        bench.store.add("earlier", "large_event", "h", SIX - HOUR, SIX - HOUR, "at once", "")
        bench.store.acknowledge(1, "<img src=x>", "<script>note")
        report = report_of(bench, SIX + 9 * HOUR)
    assert report.title == "Shift report, 2025-03-14 06:00 CET to 2025-03-14 14:00 CET"
    assert report.text.split("\n") == [
        "Monitored: 75% of the time. Events may be missing.",
        "Seismic events: 3. Energy: at least 5e4 J. Largest: 3e4 J.",
        "Alarms: 2, of which 1 not acknowledged.",
        "West <b>: high at the end (low 3 h, high 5 h). Events: 2. Energy: 5e4 J.",
        "=East: unknown at the end (low 4 h 1 min, unknown 3 h 59 min). Events: 1. "
        "Energy: none sized.",
    ]
    for text in (WEST, "<i>cable cut", "<u>why", "<em>title", "<img src=x>", "<script>note"):
        assert text not in report.page
        assert html.escape(text) in report.page


def test_a_time_that_nobody_watched_is_not_reported_as_quiet(tmp_path):
    with alarm_bench(tmp_path, WARSAW) as bench:
        report = report_of(bench, SIX + HOUR)
    assert "so far" in report.title
    assert report.text.startswith("Monitored: 0% of the time. Events may be missing.")
    assert "low" not in report.text


def test_each_report_is_saved_and_mailed_once_even_after_a_stop(tmp_path):
    port, data = free_port(), tmp_path / "a #1 %41 folder?"
    target = {"name": "mail", "url": mail_url(port), "topics": ["daily_report"]}
    with alarm_bench(data, WARSAW, targets=[target]) as bench, mail_server(port) as mails:

        def saved_by(hours):
            for _ in range(4):
                Schedule(bench.site, ReportSettings(), bench.desk, data).step(SIX + hours * HOUR)
            return sorted(path.name for path in data.glob("reports/*"))

        assert saved_by(1) == saved_by(8) == []
        assert saved_by(9) == ["shift-2025-03-14-0600.html"]
        assert saved_by(25) == [
            "daily-2025-03-14-0600.html",
            *(f"shift-2025-03-14-{start}.html" for start in ("0600", "1400", "2200")),
        ]
        for second in range(3):
            Courier(bench.desk.settings.targets[0], bench.desk, data).step(second, SIX + 25 * HOUR)
    (mail,) = mails
    assert mail["Subject"].startswith("[surface-1] Daily report, 2025-03-14 06:00 CET")
    (attachment,) = mail.iter_attachments()
    assert attachment.get_payload(decode=True) == next(data.glob("*/daily*")).read_bytes()
