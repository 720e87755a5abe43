"""A stand-in for MCC's `daqhats` library with one board, for a node in the same process."""

import threading
from types import SimpleNamespace
from typing import Self

import numpy as np

from .clocks import Converter

_RAW, _CONTINUOUS = 1, 16


class HatError(Exception):
    pass


class DaqHats:
    """Put it in `sys.modules` as `daqhats`. It is the library and the board in one.

    As on the real board, a full buffer ends a scan, which must be cleaned up before the next.
    """

    HatError = HatError

    def __init__(self, converter: Converter, model: int, address: int = 0) -> None:
        self.powered: dict[int, int] = {}
        self._converter, self._model, self._address = converter, model, address
        self._rows: list[int] | None = None
        self._buffer = np.empty(0)
        self._room = 0
        self._running = self._overrun = False
        self._lock = threading.Lock()

    @property
    def source_settings(self) -> dict[str, object]:
        settings = {"kind": "daqhat", "model": self._model, "address": self._address}
        return {
            **settings,
            "rate_hz": self._converter.rate_hz,
            "channels": self._converter.channels,
        }

    @property
    def has_reader(self) -> bool:
        return self._running

    @property
    def backed_up(self) -> bool:
        return bool(len(self._buffer))

    def advance(self, time_s: float) -> None:
        with self._lock:
            ready = self._converter.ready(time_s)
            if not (self._running and ready):
                self._converter.taken += ready
                return
            codes = self._converter.take(ready)[self._rows] + 32_768 * (self._model == 128)
            self._buffer = np.append(self._buffer, codes.T.ravel())
            if len(self._buffer) > self._room:
                self._running, self._overrun = False, True

    def close(self) -> None:
        self._running = False

    def mcc128(self, address: int) -> Self:
        return self._board(128, address)

    def mcc172(self, address: int) -> Self:
        return self._board(172, address)

    def a_in_mode_write(self, mode: int) -> None:
        self._require(self._model == 128 and mode in (0, 1), "Invalid mode.")

    def a_in_range_write(self, code: int) -> None:
        self._require(self._model == 128 and 0 <= code <= 3, "Invalid range.")

    def a_in_scan_actual_rate(self, channel_count: int, rate_hz: float) -> float:
        return self._converter.rate_hz

    def iepe_config_write(self, channel: int, mode: int) -> None:
        self.powered[channel] = mode

    def a_in_clock_config_write(self, source: int, rate_hz: float) -> None:
        self._require(self._model == 172 and source == 0, "Invalid clock source.")

    def a_in_clock_config_read(self) -> SimpleNamespace:
        return SimpleNamespace(synchronized=True, sample_rate_per_channel=self._converter.rate_hz)

    def a_in_scan_start(self, channel_mask: int, samples_per_channel: int, *rest: float) -> None:
        self._require(self._rows is None, "A scan is already active.")
        self._require(len(rest) == 1 + (self._model == 128), "Wrong arguments.")
        self._require(rest[-1] == _RAW | _CONTINUOUS, "Only a raw, continuous scan is simulated.")
        with self._lock:
            self._rows = [row for row in range(8) if channel_mask >> row & 1]
            self._buffer, self._room = np.empty(0), samples_per_channel * len(self._rows)
            self._running, self._overrun = True, False

    def a_in_scan_read_numpy(self, samples_per_channel: int, timeout: float) -> SimpleNamespace:
        self._require(self._rows is not None, "Scan not active.")
        with self._lock:
            data, self._buffer = self._buffer, np.empty(0)
            state = {"running": self._running, "buffer_overrun": self._overrun}
        return SimpleNamespace(**state, hardware_overrun=False, data=data)

    def a_in_scan_stop(self) -> None:
        self._running = False

    def a_in_scan_cleanup(self) -> None:
        self._rows = None

    def _board(self, model: int, address: int) -> Self:
        self._require((model, address) == (self._model, self._address), "Board not responding.")
        return self

    def _require(self, condition: bool, message: str) -> None:
        if not condition:
            raise HatError(message)
