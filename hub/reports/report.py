"""A shift or daily report, as a page that needs no other file and as plain text."""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.site import Site
from ...core.times import NS_PER_S
from ...core.whole_files import replacing
from ..hazard.wording import clock, percent, scientific
from .drawings import WIDTH, hourly_bars, plan
from .facts import Facts, Totals, gather
from .periods import Calendar, Period

if TYPE_CHECKING:
    from jinja2 import Environment

_LARGEST_LISTED = 10


@dataclass(frozen=True)
class Report:
    title: str
    text: str
    page: str

    def save(self, path: Path) -> None:
        with replacing(path) as draft:
            draft.write_text(self.page, encoding="utf-8")


@cache
def templates() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"joules": _joules, "energy": _energy}
    environment.filters |= {"duration": _duration, "percent": percent}
    return environment


def make_report(
    site: Site, data: Path, calendar: Calendar, period: Period, hub: str, now_ns: int
) -> Report:
    facts = gather(site, data, period, calendar.before(period), now_ns)
    zone = site.settings.time_zone
    span = f"{clock(period.start_ns, zone)} to {clock(facts.until_ns, zone)}"
    title = f"{period.kind.capitalize()} report{' so far' * (now_ns < period.end_ns)}, {span}"
    sized = facts.events[np.isfinite(facts.events.energy_j)]
    page = templates().get_template("report.html")
    return Report(
        title,
        _text(facts),
        page.render(
            site=site.settings,
            hub=hub,
            title=title,
            facts=facts,
            largest=sized[np.argsort(-sized.energy_j, kind="stable")[:_LARGEST_LISTED]],
            clock=lambda time_ns: clock(int(time_ns), zone),
            width=WIDTH,
            hours=hourly_bars(facts, zone),
            plan=plan(facts, site),
        ),
    )


def _text(facts: Facts) -> str:
    totals, waiting = facts.totals, sum(not alarm.acknowledged_ns for alarm in facts.alarms)
    lines = [
        f"Monitored: {percent(facts.monitored)} of the time."
        + " Events may be missing." * bool(facts.outages),
        f"Seismic events: {totals.count:,}. Energy: {_energy(totals)}. "
        f"Largest: {_joules(totals.largest_j)}.",
        f"Alarms: {len(facts.alarms)}, of which {waiting} not acknowledged.",
    ]
    for zone in facts.zones:
        times = ", ".join(f"{name} {_duration(ns)}" for name, ns in zone.time_in_ns.items())
        lines.append(
            f"{zone.name}: {zone.states[-1].text} at the end ({times}). "
            f"Events: {zone.totals.count:,}. Energy: {_energy(zone.totals)}."
        )
    return "\n".join(lines)


def _joules(energy_j: float | None) -> str:
    return "none sized" if energy_j is None else f"{scientific(energy_j)} J"


def _energy(totals: Totals) -> str:
    bounded = totals.energy_j is not None and bool(totals.lower_bound or totals.unsized)
    return "at least " * bounded + _joules(totals.energy_j)


def _duration(length_ns: int) -> str:
    if length_ns < 60 * NS_PER_S:
        return f"{math.ceil(length_ns / NS_PER_S)} s"
    hours, minutes = divmod(round(length_ns / NS_PER_S / 60), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))
