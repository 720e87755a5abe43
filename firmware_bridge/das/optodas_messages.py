"""The two messages of an ASN OptoDAS stream: a JSON header, and dated samples."""

import json
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from ...core.arrays import Floats, Samples
from ...core.blocks import Stamp
from ...core.errors import WireError
from ...core.fibre_blocks import MOST_CHANNELS, RATES_HZ
from ...core.times import HOST_ERROR_S, TimeQuality

MAX_MESSAGE_BYTES = 256_000_000
_MAX_HEADER_BYTES = 1_000_000
_TIME_BYTES = 8
_DTYPES = {"short": "<i2", "int": "<i4", "long": "<i8", "float": "<f4", "double": "<f8"}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, frozen=True)


class _Region(_Part):
    roi_start: int = Field(ge=0, lt=2**31)
    roi_end: int = Field(ge=0, lt=2**31)
    roi_dec: int = Field(default=1, ge=1)

    @property
    def channels(self) -> range:
        return range(self.roi_start, self.roi_end + 1, self.roi_dec)


class _Sensitivity(_Part):
    factor: float = 1.0


class Header(_Part):
    n_channels: int = Field(ge=1, le=MOST_CHANNELS)
    n_packages_per_message: int = Field(ge=1)
    bytes_per_package: int
    data_type: Literal["short", "int", "long", "float", "double"]
    dt: float = Field(gt=1e-12)
    dt_unit: Literal["s", "ms", "us", "ns"] = "s"
    dx: float = Field(gt=0, le=1e6)
    dx_unit: Literal["m", "km", "cm", "mm"] = "m"
    roi_table: tuple[_Region, ...]
    data_scale: float = 1.0
    sensitivities: tuple[_Sensitivity, ...] = ()
    trusted_time_source: bool | None = None

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.bytes_per_package != self.n_channels * np.dtype(_DTYPES[self.data_type]).itemsize:
            raise ValueError("bytesPerPackage does not fit nChannels and dataType")
        if sum(len(region.channels) for region in self.roi_table) != self.n_channels:
            raise ValueError("roiTable does not list nChannels channels")
        if not RATES_HZ[0] <= self.rate_hz <= RATES_HZ[1]:
            raise ValueError("the rate must be {:g} to {:g} samples/s".format(*RATES_HZ))
        if self.message_bytes > MAX_MESSAGE_BYTES:
            raise ValueError(f"a message may hold at most {MAX_MESSAGE_BYTES} bytes")
        return self

    @property
    def rate_hz(self) -> float:
        return 1 / (self.dt * _SECONDS[self.dt_unit])

    @property
    def message_bytes(self) -> int:
        return _TIME_BYTES + self.bytes_per_package * self.n_packages_per_message

    @cached_property
    def distances_m(self) -> Floats:
        return self._layout[0] * (self.dx * _METRES[self.dx_unit])

    @cached_property
    def _layout(self) -> tuple[Floats, np.ndarray | slice]:
        """Rising channel numbers, and the columns that hold them."""
        numbers = np.array([n for region in self.roi_table for n in region.channels], dtype=float)
        rising, columns = np.unique(numbers, return_index=True)
        return rising, slice(None) if np.array_equal(rising, numbers) else columns

    def decode(self, message: bytes | memoryview) -> tuple[Stamp, Samples]:
        """A message of `message_bytes` as its time and its samples, shaped (channels, time)."""
        time_ns = int.from_bytes(message[:_TIME_BYTES], "little")
        if time_ns >= 2**62:
            raise WireError("a message is dated after the year 2116")
        steps = np.frombuffer(message, _DTYPES[self.data_type], offset=_TIME_BYTES)
        factor = self.sensitivities[0].factor if self.sensitivities else 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            samples = steps.reshape(-1, self.n_channels)[:, self._layout[1]].astype(np.float32)
            samples *= np.float32((self.data_scale or 1.0) / (factor or 1.0))
        quality = {True: TimeQuality.LOCKED, False: TimeQuality.HOST, None: TimeQuality.STATED}
        error_s = HOST_ERROR_S if self.trusted_time_source is False else 0.0
        return Stamp(time_ns, quality[self.trusted_time_source], error_s), samples.T


def parse_header(message: bytes | memoryview) -> Header | None:
    """None if the message is no JSON object. Raises `WireError` for one that can't be used."""
    if len(message) > _MAX_HEADER_BYTES or bytes(message[:16]).lstrip()[:1] != b"{":
        return None
    try:
        fields = json.loads(bytes(message).rstrip(b"\0").decode())
    except (ValueError, RecursionError):
        return None
    try:
        return Header.model_validate(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise WireError(f"{place} {problem['msg'].removeprefix('Value error, ')}".strip()) from None
