"""A column of times, whose order of day and month is settled from all its rows."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from ..arrays import Ints, Mask
from ..times import NS_PER_S, to_datetime
from .cells import NO_VALUE, Cells, Problems, as_texts, shown
from .time_text import EXAMPLE, FIRST_YEAR, LAST_YEAR, proves_day_first, read_moment

_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?Z?", re.ASCII)
# A format or a unit, and so not the name of a zone.
_NO_ZONE = re.compile(r"([mun]?s|sec(onds)?|(iso|unix|epoch|date|time|24 ?h).*|.*(yy|dd|hh).*)?")
_LETTERED_ZONE = re.compile(r"\b(local|utc|gmt|[a-z]{1,2}[sd]t|[cew]et|[cew]at|msk)\b")
_OFFSET = re.compile(r"(?:utc|gmt|^) ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?![.,:]?\d)")
_FROM_UTC = re.compile(r"\b(utc|gmt)\b(?! ?\d)[^()\[\]]*", re.IGNORECASE)
_QUARTER_HOUR_NS = 900 * NS_PER_S


def zone_in_header(header: str) -> str:
    """The words from UTC or GMT on, as a remark, wherever the header has them. Or else empty."""
    found = _FROM_UTC.search(header.replace("_", " "))
    return found[0].strip() if found else ""


def zone_of_remark(remark: str, zone: tzinfo | None) -> tzinfo:
    """The zone that a header such as `Time (UTC+8)` states. Raises `ValueError`."""
    remark = remark.lower()
    # Two offsets are those of winter and summer, which only a named zone tells apart.
    if len(re.findall(r"[-+] ?\d", remark)) == 1 and (offset := _OFFSET.search(remark)):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    if re.search(r"\b(ut|z)$|\b(utc|gmt)\b(?! ?[-+\u2212\u2013] ?\d)", remark):
        return UTC
    if zone is None and (_LETTERED_ZONE.search(remark) or not _NO_ZONE.fullmatch(remark)):
        raise ValueError(
            f"the time zone {remark!r} is unknown. Put its offset in the header, as in (UTC+10)."
        )
    return zone or UTC


def parse_times(cells: Cells, day_first: bool | None, zone: tzinfo) -> tuple[Ints, Mask, Problems]:
    """Nanoseconds UTC, and which rows are filled. `zone` is that of times that state none."""
    problems: Problems = {}
    if not isinstance(cells, list) and cells.dtype.kind == "M":
        filled = ~np.isnat(cells)
        years = cells.astype("datetime64[Y]").astype(np.int64) + 1970
        outside = filled & ((years < FIRST_YEAR) | (years > LAST_YEAR))
        for row in np.flatnonzero(outside).tolist():
            problems[row] = f"{cells[row]} is outside the years {FIRST_YEAR} to {LAST_YEAR}."
        times_ns = cells.astype("datetime64[ns]").astype(np.int64)
        times_ns[outside | ~filled] = 0
        local = filled
    else:
        times_ns, filled, local = _from_texts(as_texts(cells), day_first, problems)
    if zone is not UTC:
        _to_utc(times_ns, np.flatnonzero(local), zone, problems)
    return times_ns, filled, problems


def _from_texts(
    texts: list[str], day_first: bool | None, problems: Problems
) -> tuple[Ints, Mask, Mask]:
    count = len(texts)
    times_ns = np.zeros(count, np.int64)
    local, done = np.zeros(count, bool), np.zeros(count, bool)
    iso = np.fromiter(map(bool, map(_ISO.fullmatch, texts)), bool, count)
    plain = texts if iso.all() else [texts[row] for row in np.flatnonzero(iso)]
    with suppress(ValueError):  # An impossible date, which the slow way will name.
        bare = [text.removesuffix("Z") for text in plain]
        times_ns[iso] = np.array(bare, dtype="datetime64[ns]").astype(np.int64)
        local[iso] = [text[-1] != "Z" for text in plain]
        done = iso
    rest = [row for row in np.flatnonzero(~done).tolist() if texts[row].lower() not in NO_VALUE]
    if day_first is None:
        proofs = {row: proves_day_first(texts[row]) for row in rest}
        orders = set(proofs.values()) - {None}
        day_first = next((order for order in proofs.values() if order is not None), None)
        if len(orders) > 1:
            # No row that could be read either way can then be trusted.
            other = next(row for row in rest if proofs[row] is (not day_first))
            problems[other] = (
                f"{shown(texts[other])} has day and month in another order than the rows above. "
                + EXAMPLE
            )
            day_first = None
    for row in rest:
        try:
            times_ns[row], zoned = read_moment(texts[row], day_first)
            local[row] = not zoned
        except ValueError as error:
            problems[row] = f"{shown(texts[row])} {error}"
    filled = done.copy()
    filled[rest] = True
    return times_ns, filled, local


def _to_utc(times_ns: Ints, rows: Ints, zone: tzinfo, problems: Problems) -> None:
    # Clocks change on a quarter of an hour.
    quarters, quarter_of_row = np.unique(times_ns[rows] // _QUARTER_HOUR_NS, return_inverse=True)
    offsets_s = np.zeros((len(quarters), 2), np.int64)
    for index, quarter in enumerate(quarters.tolist()):
        wall = to_datetime(quarter * _QUARTER_HOUR_NS)
        for fold in (0, 1):
            offset = wall.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()
            offsets_s[index, fold] = offset.total_seconds()
    first_s, second_s = offsets_s[quarter_of_row].T
    for row in rows[first_s != second_s].tolist():
        problems[row] = (
            f"the clocks of {zone} changed then, so this time came twice or never. "
            "Add its offset, as in 02:30:00+10:00."
        )
    times_ns[rows] -= first_s * NS_PER_S
