"""An MCC 128 or MCC 172 DAQ HAT on a Raspberry Pi, through the maker's `daqhats` library."""

import time
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from ...core.blocks import Block
from ...core.errors import DeviceError
from ..counting import SampleCount
from ..source_settings import SampledSettings
from .scans import BLOCK_S

_RAW_AND_CONTINUOUS = 1 | 16
_LOCAL_CLOCK = 0
_RANGES_V = (10, 5, 2, 1)
_BUFFER_S = 10
_SYNCHRONIZING_S = 5.0
_MOST_SAMPLES_PER_S = 100_000


class DaqHatSettings(SampledSettings):
    kind: Literal["daqhat"]
    model: Literal[128, 172]
    address: int = Field(default=0, ge=0, le=7)
    range_v: Literal[10, 5, 2, 1] = 10
    """Of an MCC 128."""
    differential: bool = False
    """Of an MCC 128, which then has four inputs."""
    iepe: bool = False
    """Of an MCC 172: power the sensors. A time code's input is never powered."""

    @model_validator(mode="after")
    def _fits_the_board(self) -> "DaqHatSettings":
        inputs = 2 if self.model == 172 else 4 if self.differential else 8
        if len(self.channels) > inputs:
            raise ValueError(f"this board has {inputs} inputs. Give each board its own source")
        if self.model == 128 and self.rate_hz * len(self.inputs_used) > _MOST_SAMPLES_PER_S:
            raise ValueError("an MCC 128 takes 100,000 samples/s in all. Lower `rate_hz`")
        return self


class DaqHatSource:
    def __init__(self, settings: DaqHatSettings) -> None:
        self.name = f"MCC {settings.model} at address {settings.address}"
        self._settings = settings
        self._count = SampleCount(self.name, settings)
        self._board: Any = None
        self._failures: tuple[type[Exception], ...] = (OSError, ValueError)
        self._overrun = False
        self._overruns = 0

    def open(self) -> None:
        self.close()
        try:
            import daqhats
        except (ImportError, OSError):
            raise DeviceError(
                f"{self.name}: the daqhats library is missing. Install MCC's libdaqhats, and then "
                "run: pip install daqhats"
            ) from None
        self._failures = (OSError, ValueError, daqhats.HatError)
        try:
            self._board = getattr(daqhats, f"mcc{self._settings.model}")(self._settings.address)
            self._start()
        except Exception as error:  # daqhats raises a bare Exception when its C library is absent
            self.close()
            raise self._lost(error) from None

    def read(self, timeout_s: float) -> list[Block]:
        if self._board is None:
            raise DeviceError(f"{self.name}: the board is not open.")
        time.sleep(min(timeout_s, BLOCK_S))
        try:
            if self._overrun:
                self._stop()
                self._start()
            result = self._board.a_in_scan_read_numpy(-1, 0)
        except self._failures as error:
            raise self._lost(error) from None
        self._overrun = bool(result.hardware_overrun or result.buffer_overrun)
        self._overruns += self._overrun
        if self._overrun:
            return []
        if not (result.running or len(result.data)):
            raise self._lost("the scan has stopped")
        scans = np.reshape(result.data, (-1, len(self._settings.inputs_used)))
        return self._count.blocks(np.ascontiguousarray(scans.T, np.float32))

    def close(self) -> list[Block]:
        if self._board is not None:
            with suppress(*self._failures):
                self._stop()
        self._board = None
        return []

    def counters(self) -> dict[str, int]:
        return {"overruns": self._overruns}

    def _start(self) -> None:
        settings, board, used = self._settings, self._board, self._settings.inputs_used
        mask, buffered = sum(1 << number for number in used), round(_BUFFER_S * settings.rate_hz)
        if settings.model == 128:
            board.a_in_mode_write(int(settings.differential))
            board.a_in_range_write(_RANGES_V.index(settings.range_v))
            self._count.rate_hz = board.a_in_scan_actual_rate(len(used), settings.rate_hz)
            board.a_in_scan_start(mask, buffered, settings.rate_hz, _RAW_AND_CONTINUOUS)
        else:
            for number, stream in zip(used, settings.streams, strict=True):
                board.iepe_config_write(number, int(settings.iepe and not stream.is_time_code))
            board.a_in_clock_config_write(_LOCAL_CLOCK, settings.rate_hz)
            deadline_s = time.monotonic() + _SYNCHRONIZING_S
            while not (clock := board.a_in_clock_config_read()).synchronized:
                if time.monotonic() > deadline_s:
                    raise ValueError("its clock does not start")
                time.sleep(0.005)
            self._count.rate_hz = clock.sample_rate_per_channel
            board.a_in_scan_start(mask, buffered, _RAW_AND_CONTINUOUS)
        self._overrun = False
        self._count.lose()

    def _stop(self) -> None:
        try:
            self._board.a_in_scan_stop()
        finally:
            self._board.a_in_scan_cleanup()

    def _lost(self, cause: object) -> DeviceError:
        return DeviceError(
            f"{self.name}: {str(cause).rstrip('.')}. Check the board, `model` and `address`."
        )
