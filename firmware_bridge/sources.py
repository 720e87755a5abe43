"""Every kind of source that a node's settings can name."""

from typing import Annotated

from pydantic import Field

from .boards.command import CommandSettings, CommandSource
from .boards.daq_hat import DaqHatSettings, DaqHatSource
from .boards.iio import IioSettings, IioSource
from .das.folder_source import DasFolderSettings, DasFolderSource
from .das.optodas_source import OptoDasSettings, OptoDasSource
from .file_source import FileSettings, FileSource
from .frames_source import FramesSettings, FramesSource
from .gcf_source import GcfSettings, GcfSource
from .seedlink_source import SeedLinkSettings, SeedLinkSource
from .sentinel import Sentinel, SentinelSettings
from .source import Source

SourceSettings = Annotated[
    CommandSettings
    | IioSettings
    | DaqHatSettings
    | GcfSettings
    | FramesSettings
    | SeedLinkSettings
    | SentinelSettings
    | FileSettings
    | OptoDasSettings
    | DasFolderSettings,
    Field(discriminator="kind"),
]
"""Each is a `CommonSettings`."""


def make_source(settings: SourceSettings) -> Source:
    """Touches no device."""
    match settings:
        case CommandSettings():
            return CommandSource(settings)
        case IioSettings():
            return IioSource(settings)
        case DaqHatSettings():
            return DaqHatSource(settings)
        case GcfSettings():
            return GcfSource(settings)
        case FramesSettings():
            return FramesSource(settings)
        case SeedLinkSettings():
            return SeedLinkSource(settings)
        case SentinelSettings():
            return Sentinel(settings)
        case FileSettings():
            return FileSource(settings)
        case OptoDasSettings():
            return OptoDasSource(settings)
        case DasFolderSettings():
            return DasFolderSource(settings)
