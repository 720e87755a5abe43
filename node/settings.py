"""A node as its TOML file describes it."""

from pathlib import Path

from pydantic import Field

from ..core.errors import InputError
from ..core.settings import FilePath, Settings, load_settings
from ..core.site import Site, load_without_blasts
from ..firmware_bridge.sources import SourceSettings
from .link_settings import LinkSettings


class ContinuousSettings(Settings):
    folder: FilePath
    """The top of an SDS archive."""
    max_gb: float = Field(gt=0, le=1e6)
    """The oldest days are deleted to stay under this."""


class NodeSettings(LinkSettings):
    name: str = Field(min_length=1, max_length=64)
    site: FilePath
    ring_s: float = Field(default=30, ge=5, le=600)
    """How far back a hub can ask for samples."""
    continuous: ContinuousSettings | None = None
    """Record every sample, beside the triggered windows."""
    fibre_data: FilePath | None = None
    """Where full fibre data around detections is kept. By default, beside the spool."""
    fibre_data_gb: float = Field(default=20, gt=0, le=1e6)
    sources: tuple[SourceSettings, ...] = Field(min_length=1, max_length=256)

    @property
    def fibres(self) -> list[str]:
        """Those that its sources read."""
        return [source.fibre for source in self.sources if hasattr(source, "fibre")]


def load_node(path: Path) -> tuple[NodeSettings, Site]:
    settings = load_settings(path, NodeSettings)
    site = load_without_blasts(settings.site)
    known = [fibre.name for fibre in site.settings.fibres]
    for name in settings.fibres:
        if name not in known:
            raise InputError(
                f"{path}: no [[fibres]] table in {settings.site} is named {name!r}. Add it."
            )
        if settings.fibres.count(name) > 1:
            raise InputError(f"{path}: two sources read the fibre {name!r}. Keep one.")
    first_use: dict[str, int] = {}
    for number, source in enumerate(settings.sources, start=1):
        for code in source.station_codes:
            station = site.stations.named(code)
            if station is None:
                raise InputError(
                    f"{path}: 'sources[{number}]' names the station {code!r}, which is not in "
                    f"{site.settings.stations}. Add it there, or mend the code."
                )
            if first_use.setdefault(station.code, number) != number:
                raise InputError(
                    f"{path}: 'sources[{first_use[station.code]}]' and 'sources[{number}]' both "
                    f"name the station {code!r}. Give each sensor its own code."
                )
    return settings, site
