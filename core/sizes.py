"""How large an event was."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Size:
    energy_j: float | None = None
    magnitude: float | None = None
    moment_nm: float | None = None
    stations: int = 0
    lower_bound: bool = False
    note: str = ""
    """Why a figure is missing or is only a bound."""
