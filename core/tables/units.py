"""The units that a header may name, each with its factor to SI."""

import re
import unicodedata
from collections.abc import Mapping

Units = Mapping[str, float]

LENGTH: Units = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "masl", "mrl", "米", "м"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "ift"), 0.3048),
    **dict.fromkeys(("usft", "ftus", "ussurveyfeet", "ussurveyfoot", "ussurveyft"), 1200 / 3937),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
    "cm": 0.01,
    "mm": 0.001,
    "yd": 0.9144,
}
ENERGY: Units = {"j": 1.0, "kj": 1e3, "mj": 1e6, "gj": 1e9, "joule": 1.0, "joules": 1.0}
FRACTION: Units = {"%": 0.01, "percent": 0.01, "pct": 0.01, "01": 1.0}

_REMARK = re.compile(
    r"\b(in|east(ing)?|north(ing)?|up|elevation|mine|grid|local|utm|a?m?sl|above|mean|sea|level)\b"
)
_CONTRARY = {
    "x": (r"north(ing)?", "east", "y"),
    "y": (r"east(ing)?", "north", "x"),
    "depth": (r"up|elevation|above|m?a\.?m?\.?s\.?l|mrl", "down", "z"),
}
"""For an axis: the remarks that describe another, its own direction, and that other axis."""


def check_direction(axis: str, unit: str) -> None:
    """Raises `ValueError` for a header such as `X (north)`, as many surveyors have it."""
    if axis in _CONTRARY:
        words, direction, other = _CONTRARY[axis]
        if re.search(rf"\b({words})\b", unit.casefold()):
            raise ValueError(
                f"{axis} counts {direction} here, and this column says {unit!r}. "
                f"If that is so, head it {other!r}. If not, remove those words."
            )


def unit_key(text: str) -> str:
    """A unit as the tables above spell it: `[Counts per m/s]` is `counts/m/s`."""
    text = re.sub(r"\bper\b", "/", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(r"[^\w/%°]|_", "", text).strip("/")


def factor_of(unit: str, units: Units) -> float | None:
    """The factor to SI, or None for a unit that is unknown. No unit means SI."""
    key = unit_key(_REMARK.sub("", unit.casefold()))
    return units.get(key) if key else 1.0
