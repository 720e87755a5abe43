"""Every kind of source that a node's settings can name."""

from typing import Annotated

from pydantic import Field

from .file_source import FileSettings, FileSource
from .gcf_source import GcfSettings, GcfSource
from .source import Source

SourceSettings = Annotated[GcfSettings | FileSettings, Field(discriminator="kind")]
"""Each has `station_codes`: the stations that it names, which must be in the station list."""


def make_source(settings: SourceSettings) -> Source:
    """Touches no device."""
    match settings:
        case GcfSettings():
            return GcfSource(settings)
        case FileSettings():
            return FileSource(settings)
