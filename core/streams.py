"""The names of channels, and of the sensors that they belong to."""

import re
from dataclasses import dataclass

# Some recorders name a direction in place of SEED's band, instrument and component letters.
_DIRECTION = re.compile(r"(E-?W|N-?S|U-?D|east|north|up|vert|vertical)(\d?)", re.IGNORECASE)
_TIME_CODE = re.compile(r"IRI?G[-_ ]?[BE]?\d?", re.IGNORECASE)


@dataclass(frozen=True, slots=True, order=True)
class SensorId:
    """One sensor of one to three components. Every part counts: none is ever dropped."""

    network: str
    station: str
    location: str
    band: str

    def __str__(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.band}"

    @property
    def feels_motion(self) -> bool:
        """By SEED's instrument letter. Others are pressures, mass positions and the like."""
        return self.band[1:2].upper() in ("", "H", "L", "N", "P")

    @property
    def is_accelerometer(self) -> bool:
        return self.band[1:2].upper() == "N"


@dataclass(frozen=True, slots=True, order=True)
class StreamId:
    """One channel. Codes are text of any length."""

    network: str
    station: str
    location: str
    channel: str

    def __str__(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.channel}"

    @property
    def sensor(self) -> SensorId:
        direction = _DIRECTION.fullmatch(self.channel)
        band = direction[2] if direction else self.channel[:-1]
        return SensorId(self.network, self.station, self.location, band)

    @property
    def is_time_code(self) -> bool:
        """Whether the channel records IRIG and not the ground, as its station or channel says."""
        by_station = self.station.upper().startswith("IRIG") and _TIME_CODE.fullmatch(self.station)
        return bool(by_station or _TIME_CODE.fullmatch(self.channel))

    @property
    def is_direction(self) -> bool:
        """Whether the channel is a word such as North, and no code."""
        return bool(_DIRECTION.fullmatch(self.channel))

    @property
    def component(self) -> str:
        """One upper-case character. A vertical is always Z."""
        if direction := _DIRECTION.fullmatch(self.channel):
            return {"E": "E", "N": "N"}.get(direction[1][0].upper(), "Z")
        letter = self.channel[-1:].upper()
        return "Z" if letter in ("", "V") else letter
