"""The Response element of a StationXML channel."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from .responses import Response

_GROUND_MOTION = re.compile(r"([CMUN]?)M(/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?)?")
_PER_METRE = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}
_GAINS_AGREE = 0.05


@dataclass(frozen=True)
class Calibration:
    sensitivity: float
    """Counts per m/s or per m/s^2. Below zero, the channel is reversed."""
    accelerometer: bool
    response: Response | None


def number(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return math.nan


def read_calibration(channel: Element, note: Callable[[str], None]) -> Calibration | None:
    """None unless the channel turns ground motion into counts. Digital filters count as flat."""
    stages = channel.findall("{*}Response/{*}Stage")
    overall = channel.find("{*}Response/{*}InstrumentSensitivity")
    gains = [number(stage.findtext("{*}StageGain/{*}Value", "1")) for stage in stages]
    shape = _poles_and_zeros(stages, note)
    if overall is not None:
        value, at_hz = (number(overall.findtext(f"{{*}}{tag}")) for tag in ("Value", "Frequency"))
    elif stages:
        value, at_hz = math.prod(gains), number(stages[0].findtext("{*}StageGain/{*}Frequency"))
    else:
        return None
    ends = stages if overall is None else [overall]
    taken, given = (
        [(e.text or "").upper() for end in ends for e in end.iterfind(f".//{{*}}{side}/{{*}}Name")]
        for side in ("InputUnits", "OutputUnits")
    )
    motion = _GROUND_MOTION.fullmatch(taken[0].replace(" ", "")) if taken else None
    if not motion or (given and "COUNT" not in given[-1]) or not 0 < abs(value) < math.inf:
        return None
    value *= _PER_METRE[motion[1]]

    if shape:
        with np.errstate(all="ignore"):
            size = float(np.abs(shape.at(np.array([at_hz])))[0])
        if not 0 < size < math.inf:
            note("the poles and zeros give nothing at the sensitivity's frequency, so are not used")
        shape = replace(shape, factor=1 / size) if 0 < size < math.inf else None
    if shape and overall is not None:
        stated_hz = number(stages[0].findtext("{*}StageGain/{*}Frequency"))
        there = abs(shape.at(np.array([stated_hz]))[0] * value / _PER_METRE[motion[1]])
        if abs(abs(math.prod(gains)) - there) > _GAINS_AGREE * there:
            note("the stages' gains disagree with the overall sensitivity, which is used")
    if not motion[2]:
        if not shape:
            return None
        # Displacement is velocity over s.
        at = 2 * math.pi * at_hz
        shape, value = Response(shape.zeros, (*shape.poles, 0j), shape.factor * at), value / at
    return Calibration(value, bool(motion[3]), shape)


def _poles_and_zeros(stages: list[Element], note: Callable[[str], None]) -> Response | None:
    roots: dict[str, list[complex]] = {"Zero": [], "Pole": []}
    analogue = False
    for stage in stages:
        if any(stage.find(f"{{*}}{tag}") is not None for tag in ("ResponseList", "Polynomial")):
            note("a response stage is a list or a polynomial, which is taken as flat")
        kind = stage.findtext("{*}PolesZeros/{*}PzTransferFunctionType", "").upper()
        if "LAPLACE" in kind:
            analogue = True
            for tag, found in roots.items():
                found += [
                    complex(number(root.findtext("{*}Real")), number(root.findtext("{*}Imaginary")))
                    * (2 * math.pi if "HERTZ" in kind else 1)
                    for root in stage.iterfind(f"{{*}}PolesZeros/{{*}}{tag}")
                ]
    return Response(tuple(roots["Zero"]), tuple(roots["Pole"])) if analogue else None
