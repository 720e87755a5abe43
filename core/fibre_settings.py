"""The site's fibre-optic cables."""

import math
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from .settings import FilePath, Range, Settings

FibreName = Annotated[str, Field(pattern=r"^[\w-]{1,32}$")]
_LONGEST_M = 300_000
_SURVEY_SLACK = 1.1


class SurveyedPoint(Settings):
    distance_m: float = Field(ge=-_LONGEST_M, le=_LONGEST_M)
    """Along the fibre, as the interrogator counts: channel number times channel spacing."""
    x: float
    y: float
    z: float


class FibreSettings(Settings):
    """One `[[fibres]]` table."""

    name: FibreName
    points: tuple[SurveyedPoint, ...] = Field(min_length=2, max_length=10_000)
    """The cable runs straight from each to the next. Channels outside them are not used."""
    ignore: tuple[Range, ...] = ()
    """Stretches of distance, such as coils and hanging cable."""
    model: FilePath | None = None
    """A folder that `minequake das train` wrote."""

    @field_validator("points")
    @classmethod
    def _in_order(cls, points: tuple[SurveyedPoint, ...]) -> tuple[SurveyedPoint, ...]:
        for number, (one, other) in enumerate(pairwise(points), start=1):
            cable_m = other.distance_m - one.distance_m
            apart_m = math.dist((one.x, one.y, one.z), (other.x, other.y, other.z))
            if cable_m <= 0:
                raise ValueError(f"list them by rising distance_m: point {number + 1} is not")
            if apart_m > _SURVEY_SLACK * cable_m + 5:
                raise ValueError(
                    f"points {number} and {number + 1} are {apart_m:.0f} m apart, with only "
                    f"{cable_m:.0f} m of fibre between them. Give all four values in metres"
                )
        return points


def _distinct(fibres: tuple[FibreSettings, ...]) -> tuple[FibreSettings, ...]:
    if len({fibre.name.casefold() for fibre in fibres}) < len(fibres):
        raise ValueError("give each fibre its own name")
    return fibres


Fibres = Annotated[tuple[FibreSettings, ...], AfterValidator(_distinct)]
