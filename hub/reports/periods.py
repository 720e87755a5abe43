"""Shifts and days on the mine's clocks. The one in which the clocks change is longer or shorter."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

from ...core.errors import InputError
from ...core.site import SiteSettings
from ...core.times import from_datetime, to_datetime
from ..alerts.settings import ReportSettings

Kind = Literal["shift", "daily"]
REPORT_FOLDER = "reports"
_YEARS = range(1971, 2200)


@dataclass(frozen=True, slots=True)
class Period:
    """From its start until just before its end."""

    kind: Kind
    start_ns: int
    end_ns: int


class Calendar:
    def __init__(self, site: SiteSettings, settings: ReportSettings) -> None:
        self._zone, shifts = site.time_zone, site.hazard.shifts
        day_starts = shifts[0] if settings.day_starts is None else settings.day_starts
        self._starts = {"shift": shifts, "daily": (day_starts,)}

    def holding(self, kind: Kind, time_ns: int) -> Period:
        today = to_datetime(time_ns).astimezone(self._zone).date()
        edges_ns = sorted(
            from_datetime(datetime.combine(today + timedelta(days), start, self._zone))
            for days in range(-2, 3)
            for start in self._starts[kind]
        )
        row = bisect_right(edges_ns, time_ns)
        return Period(kind, edges_ns[row - 1], edges_ns[row])

    def before(self, period: Period) -> Period:
        return self.holding(period.kind, period.start_ns - 1)

    def chosen(self, kind: Kind, at: str, now_ns: int) -> Period:
        """The one that holds a time. With no time, the last whole one. Raises `InputError`.

        A date alone gives the first that starts on it.
        """
        at = at.strip()
        running = self.holding(kind, now_ns)
        if at.lower() in ("", "now"):
            return running if at else self.before(running)
        try:
            moment = datetime.fromisoformat(at.upper())
            if moment.year not in _YEARS:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{at[:40]!r} is not a time. Write 2025-03-14, 2025-03-14T15:30 or now."
            ) from None
        if _is_date(at):
            moment = datetime.combine(moment.date(), self._starts[kind][0])
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self._zone)
        period = self.holding(kind, from_datetime(moment))
        if period.start_ns > now_ns:
            raise InputError(f"the period of {at} has not begun. Give an earlier time.")
        return period

    def file_name(self, period: Period) -> str:
        start = to_datetime(period.start_ns).astimezone(self._zone)
        return f"{period.kind}-{start:%Y-%m-%d-%H%M}.html"


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True
