"""Times as Excel and MATLAB count them, in days."""

import re
from datetime import UTC, datetime, time, timedelta

from .cells import NO_VALUE

DAY_COUNTS = "Excel's or MATLAB's count of days"
"""The unit of a `Field` that was read so."""
_EPOCH = datetime(1899, 12, 30, tzinfo=UTC).replace(tzinfo=None)
_US_PER_DAY = 86_400_000_000
_DATE = re.compile(r"7?\d{5}([.,]\d+)?", re.ASCII)
_TIME_OF_DAY = re.compile(r"0([.,]\d+)?", re.ASCII)
_DAYS = (25_569, 51_136)
"""1970 to 2040. A higher number is more likely a modified Julian date."""
_MATLAB_DAYS_MORE = 693_960


def moment_text(days: float, epoch: datetime = _EPOCH) -> str:
    """ISO 8601: a date, a time of day, or both."""
    microseconds = round(days % 1 * _US_PER_DAY)
    # A count of days holds about a microsecond, so this close it was typed in milliseconds.
    if abs(microseconds - round(microseconds, -3)) <= 1:
        microseconds = round(microseconds, -3)
    moment = epoch + timedelta(days=int(days), microseconds=microseconds)
    if days < 1:
        return moment.time().isoformat()
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat()


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


def from_day_counts(texts: list[str], *, time_of_day: bool = False) -> list[str] | None:
    """A column that was saved without its format, as ISO 8601. None if it is anything else."""
    moments = []
    for text in texts:
        if text.lower() in NO_VALUE:
            moments.append("")
            continue
        if not (_TIME_OF_DAY if time_of_day else _DATE).fullmatch(text):
            return None
        days = float(text.replace(",", "."))
        if days > _MATLAB_DAYS_MORE:
            # Its larger number holds only hundredths of a millisecond.
            days = round((days - _MATLAB_DAYS_MORE) * 86_400, 4) / 86_400
        if not (time_of_day or _DAYS[0] <= days < _DAYS[1]):
            return None
        moments.append(moment_text(days))
    return moments if any(moments) else None
