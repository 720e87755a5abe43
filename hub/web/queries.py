"""What a request may ask for. A mistake gets a 422 that names the parameter."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from fastapi import HTTPException, Path
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from ...core.arrays import Ints
from ...core.picks import TimeNs
from ...core.tables import parse_time
from ..catalog.event_index import GRADES, STANDING, TYPES, EventFilter

RowId = Annotated[int, Path(ge=1, lt=2**63)]
Comment = Annotated[
    str, Field(max_length=1000), AfterValidator(lambda text: " ".join(text.split()))
]


def refusal(name: str, message: str, place: str = "query") -> HTTPException:
    return HTTPException(422, [{"loc": [place, name], "msg": message}])


def end_of_all(times_ns: Ints, now_ns: int) -> int:
    """Where "all time" ends: now, unless the events are an archive that ended long ago."""
    if not len(times_ns):
        return now_ns
    last_ns = int(times_ns.max()) + 1_000_000
    return last_ns if now_ns - last_ns > np.ptp(times_ns) else max(now_ns, last_ns)


def _time(text: Any) -> int:
    # In a query, an offset's unescaped + arrives as a space.
    return parse_time(re.sub(r"(T[\d:.]+) (\d\d(:?\d\d)?)$", r"\1+\2", str(text)))


def _choices(known: Sequence[str]) -> AfterValidator:
    def check(given: tuple[str, ...]) -> tuple[str, ...]:
        chosen = tuple(part.strip().lower() for text in given for part in text.split(","))
        if not set(chosen) <= set(known):
            raise ValueError(f"give one or more of {', '.join(known)}, with commas between")
        return chosen

    return AfterValidator(check)


Time = Annotated[TimeNs, BeforeValidator(_time), WithJsonSchema({"type": "string"})]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Period(Strict):
    start: Time | None = None
    end: Time | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError("end must be later than start")
        return self


class EventQuery(Period):
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    min_energy_j: float | None = Field(default=None, ge=0)
    type: Annotated[tuple[str, ...], _choices(TYPES)] = STANDING
    grade: Annotated[tuple[str, ...], _choices(GRADES)] = GRADES
    reviewed: bool | None = None

    def as_filter(self, before: tuple[int, int] | None = None) -> EventFilter:
        sizes = (self.min_magnitude, self.max_magnitude, self.min_energy_j)
        kinds = (self.type, self.grade, self.reviewed)
        return EventFilter(self.start, self.end, *sizes, *kinds, before)


class EventPage(EventQuery):
    limit: int = Field(default=1000, ge=1, le=10_000)
    cursor: str | None = Field(default=None, pattern=r"^-?[0-9]{1,19}_[0-9]{1,18}$")
    """From the Link header of the page before."""
