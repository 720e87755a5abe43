"""How large an event was."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Size:
    energy_j: float | None = None
    magnitude: float | None = None
    """From the energy, on the site's own scale."""
    moment_nm: float | None = None
    stations: int = 0
    lower_bound: bool = False
    note: str = ""
    """Why a figure is missing or is only a bound."""
    mw: float | None = None
    energy_p_j: float | None = None
    energy_s_j: float | None = None
    corner_hz: float | None = None
    stress_drop_pa: float | None = None
    apparent_stress_pa: float | None = None
    apparent_volume_m3: float | None = None
    ppv_m_s: float | None = None
    """The peak particle velocity at the station that shook most."""
    ppv_station: str = ""


_FIGURES = (
    *("moment_nm", "energy_p_j", "energy_s_j", "corner_hz", "stress_drop_pa"),
    *("apparent_stress_pa", "apparent_volume_m3", "ppv_m_s"),
)
SIZE_COLUMNS = ("mw", *_FIGURES, "ppv_station", "lower_bound")


def size_columns(size: Size) -> dict[str, str | float | None]:
    """The figures beyond energy and magnitude, rounded, in the order of `SIZE_COLUMNS`."""
    figures = (getattr(size, name) for name in _FIGURES)
    values = (
        None if size.mw is None else round(size.mw, 2) + 0.0,
        *(None if figure is None else float(f"{figure:.3g}") for figure in figures),
        size.ppv_station or None,
        ("yes" if size.lower_bound else "no") if size.energy_j else None,
    )
    return dict(zip(SIZE_COLUMNS, values, strict=True))
