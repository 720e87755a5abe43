"""The rock around a source."""

from dataclasses import dataclass

from ...core.events import Origin
from ...core.location_settings import Speeds
from ...core.site import Site


@dataclass(frozen=True, slots=True)
class SourceRock:
    speeds_m_s: tuple[float, float]
    """P and S."""
    density: float
    attenuation_per_m: float

    @property
    def rigidity_pa(self) -> float:
        return self.density * self.speeds_m_s[1] ** 2


def rock_at(site: Site, origin: Origin) -> SourceRock:
    """In a layered model, the speeds are those of the source's layer."""
    velocity, rock = site.settings.velocity, site.settings.rock
    above: list[Speeds] = [velocity, *(layer for layer in velocity.layers if layer.top >= origin.z)]
    return SourceRock((above[-1].vp, above[-1].s_speed_m_s), rock.density, rock.attenuation_per_m)
