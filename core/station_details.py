"""The optional columns of a station list: dates, components, directions and responses."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from . import responses
from .station_rows import direction_of, join_components
from .stations import Component, Station
from .streams import StreamId
from .tables import Column, Table
from .tables.cells import NO_VALUE
from .times import NS_PER_S

_DAY_NS = 86_400 * NS_PER_S
_USUAL_DAMPING = 0.7
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
_STARTS = ("start date", "start time", "valid from", "date from", "on date", "date installed")
_ENDS = ("end date", "end time", "valid to", "valid until", "date to", "off date", "date removed")
_ALL_COMPONENTS = (set("ZNE"), set("XYZ"))
_POLARITIES = {
    **dict.fromkeys((*NO_VALUE, "1", "+1", "+", "normal", "positive", "pos"), 1),
    **dict.fromkeys(("-1", "reversed", "reverse", "rev", "inverted", "negative", "neg"), -1),
}

DETAIL_COLUMNS = (
    Column("start", "time", _STARTS, required=False),
    Column("end", "time", _ENDS, required=False),
    Column("end as written", "text", ("end", *_ENDS), required=False),
    Column("component", "text", ("comp", "cmp"), required=False),
    Column("azimuth", "number", ("az", "azi", "bearing"), required=False, units=_DEGREES),
    Column("dip", "number", ("plunge",), required=False, units=_DEGREES),
    Column("polarity", "text", required=False),
    Column(
        "natural_hz",
        "number",
        ("natural frequency", "natural freq", "f0"),
        required=False,
        units={"hz": 1.0, "khz": 1e3},
    ),
    Column("damping", "number", ("damping ratio",), required=False, units={"%": 0.01}),
)


def with_details(table: Table, plain: Sequence[Station]) -> list[Station]:
    """`plain` has one station for each row of the table. Raises `InputError`."""
    letters = [_letter(table, row, text) for row, text in enumerate(table.texts("component"))]
    polarities = table.texts("polarity")
    rows = []
    for row, (station, letter) in enumerate(zip(plain, letters, strict=True)):
        response = _response(table, row, station)
        own = Component(letter, None, _polarity(table, row, polarities[row]))
        if letter:
            own = replace(own, sensitivity=station.sensitivity, response=response)
        start_ns, end_ns = (
            int(table.times_ns(name)[row]) if table.filled(name)[row] else None
            for name in ("start", "end")
        )
        components = _directed(table, row, own)
        rows.append(
            replace(
                station, response=response, components=components, start_ns=start_ns, end_ns=end_ns
            )
        )
    _settle_dates(table, rows, letters)
    _check_one_place(table, rows)
    return join_components(rows)


def _letter(table: Table, row: int, text: str) -> str:
    if text.lower() in NO_VALUE:
        return ""
    stream = StreamId("", "", "", text)
    is_code = re.fullmatch(r"[A-Za-z0-9]{1,3}", text) and set(text.upper()) not in _ALL_COMPONENTS
    if not (is_code or stream.is_direction):
        raise table.error(
            row,
            f"the component is {text[:40]!r}. Give the last letter of one channel's code, "
            "such as Z, or leave it blank for the whole sensor.",
        )
    return stream.component


def _polarity(table: Table, row: int, text: str) -> int:
    word = re.sub(r"[.,]0+$", "", text.lower().replace("\u2212", "-").replace("\u2013", "-"))
    # A lone dash is both a blank and a minus.
    if word == "-" or word not in _POLARITIES:
        raise table.error(row, f"the polarity is {text[:40]!r}. Write normal or reversed.")
    return _POLARITIES[word]


def _directed(table: Table, row: int, own: Component) -> tuple[Component, ...]:
    azimuth, dip = (float(table.numbers(name)[row]) for name in ("azimuth", "dip"))
    if abs(azimuth) > 360 or abs(dip) > 90:
        raise table.error(
            row, "give an azimuth of 0 to 360 degrees, and a dip of -90 (up) to 90 (down)."
        )
    if np.isnan(azimuth) and abs(dip) < 90 and (dip or own.letter not in ("N", "E")):
        raise table.error(row, f"a dip of {dip:g} needs an azimuth. Add it. Up is a dip of -90.")
    plain = (own,) if own != Component("") else ()
    if np.isnan(azimuth) and abs(dip) != 90:
        return plain
    if own.letter:
        dip = (-90 if own.letter == "Z" else 0) if np.isnan(dip) else dip
        return (replace(own, direction=direction_of(np.nan_to_num(azimuth), dip)),)
    if not np.isnan(dip):
        return *plain, replace(own, letter="Z", direction=direction_of(np.nan_to_num(azimuth), dip))
    turned = (("N", 0), ("1", 0), ("E", 90), ("2", 90))
    return *plain, *(
        replace(own, letter=letter, direction=direction_of(azimuth + turn, 0))
        for letter, turn in turned
    )


def _response(table: Table, row: int, station: Station) -> responses.Response | None:
    natural_hz, damping = (float(table.numbers(name)[row]) for name in ("natural_hz", "damping"))
    if np.isnan(natural_hz):
        return None
    damping = _USUAL_DAMPING if np.isnan(damping) else damping
    if not (1e-3 <= natural_hz <= 1e6 and 0.01 <= damping <= 5):
        raise table.error(
            row,
            f"a natural frequency of {natural_hz:g} Hz with damping {damping:g} is no sensor's. "
            "Give the damping as a share of critical, such as 0.7.",
        )
    shape = responses.geophone if station.sensor == "geophone" else responses.accelerometer
    return shape(natural_hz, damping)


def _settle_dates(table: Table, rows: list[Station], letters: Sequence[str]) -> None:
    """A row with no end runs until the next begins, and an end date includes its day."""
    histories: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, station in enumerate(rows):
        histories[station.code, letters[row]].append(row)
    written = table.texts("end as written")
    for (code, _), history in histories.items():
        history.sort(key=lambda row: rows[row].order)
        for row, following in pairwise([*history, -1]):
            start_ns, end_ns = rows[row].start_ns, rows[row].end_ns
            next_ns = None
            if following >= 0:
                next_ns = rows[following].start_ns
                if next_ns is None and end_ns is not None:
                    next_ns = end_ns + _DAY_NS * _is_day(written[row])
                    rows[following] = replace(rows[following], start_ns=next_ns)
                if next_ns is None or next_ns == start_ns or (end_ns or next_ns) > next_ns:
                    raise table.error(
                        max(row, following),
                        f"station {code!r} is already on {table.place(min(row, following))}. "
                        "Remove or rename one, give each its own dates in 'start' and 'end', or "
                        "give two sensors of one station their codes in a column 'location'.",
                    )
            if end_ns is not None:
                end_ns += _DAY_NS * _is_day(written[row])
            end_ns = min((t for t in (end_ns, next_ns) if t is not None), default=None)
            if start_ns is not None and end_ns is not None and end_ns <= start_ns:
                raise table.error(row, "the end is not after the start. Are they swapped?")
            rows[row] = replace(rows[row], end_ns=end_ns)


def _is_day(text: str) -> bool:
    return ":" not in text and not re.search(r"\d{9}|\d{8}[T_ -]\d|^\d{5}[.,]0*[1-9]", text)


def _check_one_place(table: Table, rows: Sequence[Station]) -> None:
    held: dict[str, list[int]] = defaultdict(list)
    for row in sorted(range(len(rows)), key=lambda row: rows[row].order):
        this = rows[row]
        others = [n for n in held[this.code] if rows[n].holds_at(this.order[0])]
        for other in others:
            that = rows[other]
            if (this.x, this.y, this.z, this.sensor) != (that.x, that.y, that.z, that.sensor):
                raise table.error(
                    row,
                    f"station {this.code!r} has another position or kind of sensor on "
                    f"{table.place(other)} at the same time. Make them agree, or rename one.",
                )
        held[this.code] = [*others, row]
