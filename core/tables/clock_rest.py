"""A time of day whose seconds, or whose AM and PM, stand in a column of their own."""

import re

from .cells import NO_VALUE, Cells, Grid, as_texts
from .columns import HALF_DAY, TIME_PARTS, candidates

_SECOND = TIME_PARTS[5]
_ENDS_IN_MINUTES = re.compile(r"(?:^|[T ])\d\d?:\d\d$")
_SECONDS = re.compile(r"\d\d?([.,]\d*)?")


def with_rest_of_clock(cells: Cells, grid: Grid) -> Cells:
    """Without those columns, the times would read well and be up to 12 hours off."""
    if not isinstance(cells, list):
        return cells
    for column, joined in ((_SECOND, _with_seconds), (HALF_DAY, _with_half_day)):
        for found in candidates(column, grid.headers)[:1]:
            cells = list(map(joined, as_texts(cells), as_texts(grid.columns[found.index])))
    return cells


def _with_seconds(time: str, seconds: str) -> str:
    if not (_ENDS_IN_MINUTES.search(time) and (found := _SECONDS.fullmatch(seconds))):
        return time
    return f"{time}:{seconds.zfill(2 + len(found[1] or ''))}"


def _with_half_day(time: str, half: str) -> str:
    return f"{time} {half}" if time[-1:].isdigit() and half.lower() not in NO_VALUE else time
