"""What the settings of several kinds of source have in common."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from ..core.settings import Settings
from ..core.streams import StreamId
from .irig.frames import ControlBits
from .irig.pulses import KINDS

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Baud = Annotated[int, Field(ge=300, le=4_000_000)]
_UNUSED = "-"
MOST_CHANNELS = 256
_WITH_COMPONENT = re.compile(r"(.+)\.([ZNEVXY123])", re.IGNORECASE)


class CommonSettings(Settings):
    offset_s: float = Field(default=0, ge=-100_000, le=100_000)
    """Added to every time: minus the delay of a filter or a link, or a time code's zone."""

    @property
    def station_codes(self) -> tuple[str, ...]:
        """The stations that it names, which must be in the station list."""
        return ()


class LiveSettings(CommonSettings):
    clock: Literal["own", "host"] = "own"
    """Its own is its time code or its GPS. With neither, it is the host's anyway."""
    silent_s: float = Field(default=10, ge=0.5, le=3600)
    """With no samples for this long it is reported, and after three times as long reopened."""


def stream_named(name: str) -> StreamId:
    """`MG1.N` is a station's component, a bare `MG1` its vertical, and `IRIG-B` a time code."""
    if StreamId("", name, "", "").is_time_code:
        return StreamId("", "IRIG", "", f"IRG{code_letter(name)}")
    match = _WITH_COMPONENT.fullmatch(name)
    return StreamId("", match[1], "", match[2].upper()) if match else StreamId("", name, "", "Z")


def code_letter(name: str) -> str:
    """B or E, if a time code's name says which it is."""
    return "".join(letter for letter in "BE" if letter in name.upper())


def _check_channels(names: tuple[str, ...]) -> tuple[str, ...]:
    streams = [stream_named(name) for name in names if name != _UNUSED]
    if sum(stream.is_time_code for stream in streams) > 1:
        raise ValueError(f'name one time code, and write "{_UNUSED}" for the other')
    if twice := next((s for s in streams if streams.count(s) > 1), None):
        raise ValueError(f"{twice.station}.{twice.channel} is there twice. Give each input its own")
    if not streams:
        raise ValueError("name at least one input")
    return names


class SampledSettings(LiveSettings):
    """An instrument that sends bare samples of all its inputs, and knows no time."""

    channels: Annotated[
        tuple[Name, ...], Field(max_length=MOST_CHANNELS), AfterValidator(_check_channels)
    ]
    """What each input is wired to, in order."""
    rate_hz: float = Field(ge=20, le=200_000)
    control_bits: ControlBits | None = None

    @model_validator(mode="after")
    def _code_is_readable(self) -> "SampledSettings":
        for letter in (code_letter(s.channel) for s in self.streams if s.is_time_code):
            if not any(k.readable_at(self.rate_hz) and letter in ("", k.letter) for k in KINDS):
                raise ValueError(
                    f"the time code can't be read at {self.rate_hz:g} samples/s. IRIG-B needs 500 "
                    "and IRIG-E 50"
                )
        return self

    @property
    def inputs_used(self) -> list[int]:
        return [number for number, name in enumerate(self.channels) if name != _UNUSED]

    @property
    def streams(self) -> tuple[StreamId, ...]:
        return tuple(stream_named(self.channels[number]) for number in self.inputs_used)

    @property
    def station_codes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(s.station for s in self.streams if not s.is_time_code))
