"""A hub as its TOML file describes it."""

from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

from ..core.links import Address, is_local
from ..core.settings import FilePath, Settings
from .alerts.settings import AlarmSettings, ModbusSettings, ReportSettings
from .retention import Retention


class WebSettings(Settings):
    host: str = Field(default="127.0.0.1", min_length=1, max_length=253)
    """Any but loopback needs accounts: see `accounts.check_exposure`."""
    port: int = Field(default=8080, ge=1, le=65535)


class HubSettings(Settings):
    site: FilePath
    data: FilePath = Field(default=Path("data"), validate_default=True)
    """The folder of the catalog and the events' waveforms."""
    listen: Address = "tcp://127.0.0.1:5560"
    key: FilePath | None = Field(default=None, validate_default=True)
    """The hub's secret key. With one, only enrolled nodes are admitted."""
    web: WebSettings = WebSettings()
    plans: tuple[FilePath, ...] = Field(default=(), max_length=100)
    """DXF files in the mine grid, drawn under the maps."""
    alarms: AlarmSettings = AlarmSettings()
    modbus: ModbusSettings | None = None
    reports: ReportSettings = ReportSettings()
    retention: Retention = Retention()

    @field_validator("key")
    @classmethod
    def _needed_beyond_loopback(cls, key: Path | None, info: ValidationInfo) -> Path | None:
        if not key and "listen" in info.data and not is_local(info.data["listen"]):
            raise ValueError("to listen beyond loopback, make one with `minequake key create`")
        return key
