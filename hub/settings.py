"""A hub as its TOML file describes it."""

from pathlib import Path

from pydantic import Field, field_validator

from ..core.links import Address, is_loopback
from ..core.settings import FilePath, Settings


class WebSettings(Settings):
    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=1, le=65535)

    @field_validator("host")
    @classmethod
    def _is_local(cls, host: str) -> str:
        if not is_loopback(host):
            raise ValueError("the pages have no login, so only loopback is allowed. Use 127.0.0.1")
        return host


class HubSettings(Settings):
    site: FilePath
    data: FilePath = Field(default=Path("data"), validate_default=True)
    """The folder of the catalog and the events' waveforms."""
    listen: Address = "tcp://127.0.0.1:5560"
    web: WebSettings = WebSettings()
