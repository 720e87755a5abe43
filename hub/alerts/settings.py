"""The hub file's tables `[alarms]`, `[modbus]` and `[reports]`."""

import ipaddress
import re
from datetime import time
from typing import Literal, Self, get_args

from pydantic import Field, PositiveFloat, field_validator, model_validator

from ...core.settings import Settings

AlarmKind = Literal["large_event", "state", "monitoring"]
Topic = Literal["large_event", "state", "monitoring", "shift_report", "daily_report"]
ALARM_KINDS: tuple[AlarmKind, ...] = get_args(AlarmKind)


class Target(Settings):
    """Where messages go."""

    name: str = Field(min_length=1, max_length=100)
    """Stands for the address in logs and in the outbox, since that may hold a password."""
    url: str = Field(repr=False)
    """As Apprise spells it."""
    topics: tuple[Topic, ...] = Field(default=ALARM_KINDS, min_length=1)

    @model_validator(mode="after")
    def _is_an_address(self) -> Self:
        # Checked here, because a mistake in one setting is shown with its value.
        if not re.match(r"\s*[A-Za-z][A-Za-z0-9]*://", self.url):
            raise ValueError("write the url as mailto://HOST?from=..&to=.. or json://HOST/PATH")
        return self


class AlarmSettings(Settings):
    hub: str | None = Field(default=None, min_length=1, max_length=100)
    """What alarms and reports call this hub. Left out, it is the machine's name."""
    large_energy_j: PositiveFloat | None = None
    """In place of the sizes that the site file calls large."""
    lost_after_s: float = Field(default=60, ge=1, le=86_400)
    """How long a fault in monitoring must last to be an alarm, and be gone to have ended."""
    group_s: float = Field(default=60, ge=0, le=3600)
    """After a message, further alarms of its kind wait this long and then go out as one."""
    targets: tuple[Target, ...] = Field(default=(), max_length=20)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [target.name for target in self.targets]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two targets are named {name!r}. Rename one")
        return self


class ModbusSettings(Settings):
    host: str = "127.0.0.1"
    port: int = Field(default=5020, ge=1, le=65535)

    @field_validator("host")
    @classmethod
    def _is_an_address(cls, host: str) -> str:
        try:
            return str(ipaddress.ip_address(host.strip().lower().replace("localhost", "127.0.0.1")))
        except ValueError:
            raise ValueError("give one of this machine's addresses, such as 127.0.0.1") from None


class ReportSettings(Settings):
    schedule: tuple[Literal["shift", "daily"], ...] = ("shift", "daily")
    """Which reports are saved as each period ends."""
    day_starts: time | None = None
    """On the mine's clocks. Left out, a day starts with its earliest shift."""

    @field_validator("day_starts", mode="before")
    @classmethod
    def _is_on_the_clock(cls, given: object) -> object:
        if isinstance(given, str) and (parts := re.fullmatch(r"\s*(\d\d?)[:.](\d\d)\s*", given)):
            return f"{parts[1]:0>2}:{parts[2]}"
        if given is None or isinstance(given, time) or re.fullmatch(r"(\d\d:){2}\d\d", str(given)):
            return given
        raise ValueError('give a time of day on the mine\'s clocks, such as "06:00"')
