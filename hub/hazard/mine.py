"""What the hazard methods need to know of a mine, with or without a site file."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Self

from ...core.hazard_settings import Hazard
from ...core.site import SiteSettings

_USUAL_RIGIDITY_PA = 3e10


@dataclass(frozen=True)
class Mine:
    name: str
    hazard: Hazard
    time_zone: tzinfo = UTC
    rigidity_pa: float = _USUAL_RIGIDITY_PA
    simulated: bool = False

    @classmethod
    def of(cls, site: SiteSettings) -> Self:
        vs = site.velocity.s_speed_m_s
        return cls(
            site.name, site.hazard, site.time_zone, site.rock.density * vs**2, site.simulated
        )

    @classmethod
    def unnamed(cls, time_zone: tzinfo | None = None) -> Self:
        return cls("", Hazard(), time_zone or UTC)
