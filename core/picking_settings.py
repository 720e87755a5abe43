"""The site's settings for triggering and picking."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from .settings import FilePath, Range, Settings


class Trigger(Settings):
    """A time scale that is left out defaults from the network's size and the sample rate."""

    band_hz: Range | None = None
    sta_s: float | None = Field(default=None, gt=0, le=10)
    lta_s: float | None = Field(default=None, gt=0, le=120)
    on: float = Field(default=4.5, gt=1)
    off: PositiveFloat = 2.0
    before_s: float | None = Field(default=None, gt=0, le=10)
    after_s: float | None = Field(default=None, gt=0, le=60)
    bridge_samples: int = Field(default=5, ge=0, le=100)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.off >= self.on:
            raise ValueError(f"off ({self.off:g}) must be below on ({self.on:g}). Swap them")
        if self.sta_s and self.lta_s and self.lta_s < 3 * self.sta_s:
            raise ValueError("make lta_s at least three times sta_s")
        if self.band_hz and self.band_hz[0] <= 0:
            raise ValueError("band_hz must start above 0")
        return self


class Picker(Settings):
    """Which picker runs. A model or a threshold that is left out is the shipped one."""

    method: Literal["cascade", "continuous", "classical"] = "cascade"
    runtime: Literal["onnx", "litert"] = "onnx"
    model: FilePath | None = None
    """The card of a U-Net."""
    detector: FilePath | None = None
    """The card of a detector."""
    threshold: float | None = Field(default=None, ge=0.05, lt=1)
    """The least probability of a pick."""
    detector_threshold: float | None = Field(default=None, ge=0, lt=1)
    keep_faint: bool = True
    """Pass on faint onsets of a quiet sensor, for the hub to judge by the other stations."""
