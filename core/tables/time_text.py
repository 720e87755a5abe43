"""One date and time, as people write them."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache

from ..errors import InputError
from ..times import NS_PER_S
from .cells import shown

FIRST_YEAR, LAST_YEAR = 1900, 2180
EXAMPLE = "Write it like 2024-01-31T13:45:07.123Z."

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d|\d(?=[.,]))(?:[.,](\d*))?)?"
    r" ?([ap]\.?m\.?)? ?(z|utc|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?(?: utc)?$"
)
_COMPACT = re.compile(r"(\d{8}|\d{4}-\d\d?-\d\d?(?=[t ]))[t_ -]?(\d\d)(\d\d)(\d\d)(?!\d)(.*)")
_DAY_OF_YEAR_AND_CLOCK = re.compile(r"^(\d{4})[-/.,: ] ?(\d{3})[t ,:_-]+(?=\d\d?:)")
_UNIX = re.compile(r"(\d{9,10}|\d{13}|\d{16}|\d{18,19})(?:[.,](\d*))?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_EPOCH_DAY = date(1970, 1, 1).toordinal()


def parse_time(text: str) -> int:
    """Nanoseconds UTC. A time with no zone is UTC. Raises `InputError`."""
    try:
        return read_moment(text, day_first=None)[0]
    except ValueError as error:
        raise InputError(f"{shown(text)} {error}") from None


def read_moment(text: str, day_first: bool | None) -> tuple[int, bool]:
    """Nanoseconds, and whether the text gave its own zone. Raises `ValueError`.

    Second 60 runs on into the next minute, as it does in Unix time.
    """
    if len(text) > 100:
        raise ValueError(f"is not a date and time. {EXAMPLE}")
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").lower().split())
    if unix := _UNIX.fullmatch(text):
        # Seconds, milliseconds, microseconds and nanoseconds differ in their count of digits.
        places = {9: 9, 10: 9, 13: 6, 16: 3}.get(len(unix[1]), 0)
        time_ns = int(unix[1] + (unix[2] or "").ljust(places, "0")[:places])
        if time_ns > (LAST_YEAR - 1970) * 365 * 86_400 * NS_PER_S:
            raise ValueError(f"is later than the year {LAST_YEAR}. {EXAMPLE}")
        return time_ns, True
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}{}".format(*compact.groups())
    clock = _CLOCK.search(text := _DAY_OF_YEAR_AND_CLOCK.sub(r"\1-\2 ", text))
    if not clock:
        return _day_number(text, day_first) * 86_400 * NS_PER_S, False
    day_text = re.sub(r"((?<=\d)t|[ ,_-]+(at )?)$", "", text[: clock.start()])
    if not day_text:
        raise ValueError(f"has no date: a spreadsheet may have cut it short. {EXAMPLE}")
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    offset_hour, offset_minute = int(clock[8] or 0), int(clock[9] or 0)
    if hour > (12 if clock[5] else 23) or max(minute, offset_minute) > 59 or second > 60:
        raise ValueError(f"is not a time of day. {EXAMPLE}")
    if offset_hour > 14:
        raise ValueError(f"has an offset from UTC of more than 14 hours. {EXAMPLE}")
    if clock[5]:
        hour = hour % 12 + (12 if clock[5][0] == "p" else 0)
    offset_minutes = (offset_hour * 60 + offset_minute) * (-1 if clock[7] == "-" else 1)
    minutes = (_day_number(day_text, day_first) * 24 + hour) * 60 + minute - offset_minutes
    fraction_ns = int((clock[4] or "").ljust(9, "0")[:9])
    return (minutes * 60 + second) * NS_PER_S + fraction_ns, bool(clock[6] or clock[7])


def proves_day_first(text: str) -> bool | None:
    """True for 31/01/2024, False for 01/31/2024, and None for a text that proves neither."""
    found = _YEAR_LAST.match(text)
    if not found or len(found[4]) < 4 or (int(found[1]) > 12) == (int(found[3]) > 12):
        return None
    return int(found[1]) > 12


def full_year(year: int) -> int:
    return year if year >= 100 else year + (1900 if year >= 70 else 2000)


@lru_cache(maxsize=4096)
def _day_number(text: str, day_first: bool | None) -> int:
    year, month, day = _date_parts(_WEEKDAY.sub("", text), day_first)
    year = full_year(year)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}. {EXAMPLE}")
    try:
        return date(year, month, day).toordinal() - _EPOCH_DAY
    except ValueError:
        raise ValueError(f"has no day {day} in month {month}. {EXAMPLE}") from None


def _date_parts(text: str, day_first: bool | None) -> tuple[int, int, int]:
    found = re.fullmatch(r"((?!00)\d{4})[-/.年 ] ?(\d\d?)[-/.月 ] ?(\d\d?)[.日]?", text)
    if found := found or re.fullmatch(r"((?!00)\d{4})(\d\d)(\d\d)", text):
        return int(found[1]), int(found[2]), int(found[3])
    if found := re.fullmatch(r"((?:19|2[01])\d\d)-(\d{3})", text):
        moment = date(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
        if moment.year != int(found[1]):
            raise ValueError(f"has no day {int(found[2])} in its year. {EXAMPLE}")
        return moment.year, moment.month, moment.day
    if re.fullmatch(r"(19|20)\d\d[.,]\d{3,}", text):
        raise ValueError(f"looks like a decimal year, which programs count differently. {EXAMPLE}")
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if day_first is None and found[2] == "." and second <= 12:
            day_first = True  # Nobody who writes dates with points puts the month first.
        if day_first is None and len(found[4]) == 2:
            raise ValueError(f"has a year of two digits, so its order is unknown. {EXAMPLE}")
        if day_first is None and first != second and max(first, second) <= 12:
            raise ValueError(f"may have its day or its month first. {EXAMPLE}")
        if day_first is None:
            day_first = first > 12
        return (year, second, first) if day_first else (year, first, second)
    words = re.findall(r"\d+|[^\W\d]+|:", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    numbers = [word for word in words if word.isdecimal()]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    if len(words) == 3 and len(numbers) == 2 and months:
        year_text, day_text = numbers if len(numbers[0]) == 4 else numbers[::-1]
        if len(year_text) in (2, 4) and len(day_text) <= 2:
            return int(year_text), months[0], int(day_text)
    if re.search(r"\d:\d\d.* [a-z]{3,5}$", text):
        raise ValueError("names its zone by letters. Give the offset, as in 13:45:07+10:00.")
    raise ValueError(f"is not a date and time. {EXAMPLE}")
