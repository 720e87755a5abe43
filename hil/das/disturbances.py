"""What a mine's fibre records besides events, in units of its noise. It comes by the second."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfilt

from ...core.arrays import Floats, Samples
from ..layout import PANEL_WIDTH_M, SEAM_Z, face_x
from ..scenario import Scenario
from ..seeds import generator
from .cable import Cable

_SHEARER_CYCLE_S = 300
_SHEARER_RAMP_S = 1.5
_SHEARER_SPEED_M_S = 0.15
_ROADWAY_WAVE_M_S = 900.0
_LONGEST_TRIP_MINUTES = 4
_LEAD_S = 1
"""Sound is heard no later than this after it is made."""


@dataclass(frozen=True, slots=True)
class Vehicle:
    start_s: float
    end_s: float
    start_m: float
    speed_m_s: float
    loudness: float


class Disturbances:
    def __init__(self, scenario: Scenario, cable: Cable) -> None:
        self._scenario, self._cable = scenario, cable
        self._rate = round(cable.rate_hz)
        self._sound = lru_cache(maxsize=32)(self._make_sound)
        self._vehicles_of = lru_cache(maxsize=8)(self._draw_vehicles)

    def shearer_period(self, time_s: float) -> tuple[float, float]:
        """When the shearer starts and stops, in the five minutes that hold this time."""
        cycle = time_s // _SHEARER_CYCLE_S
        start_s, end_s = self._random("shearer", cycle).uniform((40, 170), (100, 280))
        return cycle * _SHEARER_CYCLE_S + start_s, cycle * _SHEARER_CYCLE_S + end_s

    def vehicles(self, time_s: float) -> list[Vehicle]:
        minutes = range(int(time_s // 60) - _LONGEST_TRIP_MINUTES, int(time_s // 60) + 1)
        return [v for m in minutes for v in self._vehicles_of(m) if v.start_s <= time_s < v.end_s]

    def add(self, second: int, ground: Samples) -> None:
        """Add the shearer and the vehicles to one second."""
        times_s = second + np.arange(self._rate) / self._rate
        start_s, end_s = self.shearer_period(second)
        if self._cable.shearer and start_s - 1 < second < end_s:
            swing_m = (second * _SHEARER_SPEED_M_S) % (2 * PANEL_WIDTH_M)
            x = face_x(second, self._scenario.mine.advance_m_per_day)
            place = (x, min(swing_m, 2 * PANEL_WIDTH_M - swing_m), SEAM_Z)
            distances_m = np.linalg.norm(self._cable.positions - place, axis=1)
            gains = self._cable.shearer * np.exp(-distances_m / 200) / np.sqrt(1 + distances_m / 40)
            cutting = _ramp(times_s, start_s, end_s) * (1 + 0.3 * np.sin(2 * np.pi * 0.6 * times_s))
            heard = self._heard("shearer", second, distances_m / self._scenario.mine.vs)
            ground += heard * gains.astype(np.float32)[:, None] * cutting.astype(np.float32)
        for vehicle in self.vehicles(second):
            places_m = vehicle.start_m + vehicle.speed_m_s * (times_s - vehicle.start_s)
            rows = np.flatnonzero(np.abs(self._cable.distances_m - places_m[0]) < 150)
            apart_m = np.abs(self._cable.distances_m[rows, None] - places_m).astype(np.float32)
            gains = vehicle.loudness * np.exp(-apart_m / 25) / np.sqrt(1 + apart_m / 10)
            gains *= _ramp(times_s, vehicle.start_s + 1, vehicle.end_s - 1).astype(np.float32)
            name = f"vehicle {vehicle.start_s}"
            ground[rows] += gains * self._heard(name, second, apart_m[:, 0] / _ROADWAY_WAVE_M_S)

    def common_mode(self, second: int) -> tuple[Samples, Samples]:
        """The laser's noise, which is the same on all channels, and knocks, which are not quite."""
        random = self._random("common", second)
        steady = self._cable.common_mode * random.standard_normal(self._rate, np.float32)
        knock = np.zeros(self._rate, np.float32)
        if random.random() < self._cable.glitches_per_hour / 3600:
            first = int(random.uniform(0, 0.7) * self._rate)
            age_s = np.arange(self._rate - first) / self._rate
            ringing = np.sin(2 * np.pi * random.uniform(0.02, 0.2) * self._rate * age_s + 1)
            knock[first:] = self._cable.glitch * ringing * np.exp(-age_s / 0.04)
        return steady, knock

    def _heard(self, name: str, second: int, delays_s: np.ndarray) -> Samples:
        sound = np.concatenate([self._sound(name, second - _LEAD_S), self._sound(name, second)])
        delays = np.minimum(delays_s * self._rate, self._rate).astype(int)
        windows = np.lib.stride_tricks.sliding_window_view(sound, self._rate)
        return np.asarray(windows[self._rate - delays])

    def _make_sound(self, name: str, second: int) -> Samples:
        """A rumble of unit RMS with a tone. A vehicle also goes over bumps."""
        random = self._random(name, second)
        force = random.standard_normal(self._rate)
        for first in random.integers(
            0, int(self._rate * 0.9), random.poisson(0.3 * (name != "shearer"))
        ):
            age_s = np.arange(self._rate - first) / self._rate
            force[first:] *= 1 + random.uniform(1, 4) * np.exp(-age_s / 0.03)
        rumble = sosfilt(_rumble_filter(self._rate, name == "shearer"), force)
        tone = np.sin(2 * np.pi * min(37, self._rate // 5) * np.arange(self._rate) / self._rate)
        return np.asarray(rumble + 0.4 * tone, np.float32)

    def _draw_vehicles(self, minute: int) -> list[Vehicle]:
        random = self._random("vehicles", minute)
        vehicles = []
        for _ in range(random.poisson(self._cable.vehicles_per_hour / 60)):
            start_s = 60 * (minute + random.random())
            end_s = start_s + random.uniform(40, 60 * _LONGEST_TRIP_MINUTES)
            start_m = random.uniform(0, self._cable.distances_m[-1])
            speed_m_s = random.uniform(2, 8) * (-1 if random.random() < 0.5 else 1)
            vehicles.append(Vehicle(start_s, end_s, start_m, speed_m_s, random.uniform(10, 50)))
        return vehicles

    def _random(self, *purpose: str | float) -> np.random.Generator:
        return generator(self._scenario.seed, self._cable.name, *purpose)


def _ramp(times_s: Floats, start_s: float, end_s: float) -> Floats:
    return np.clip(np.minimum(times_s - start_s, end_s - times_s) / _SHEARER_RAMP_S, 0, 1)


@lru_cache(maxsize=4)
def _rumble_filter(rate: int, broad: bool) -> Floats:
    low_hz, high_hz = 8, min(300 if broad else 70, 0.4 * rate)
    sections = butter(2, (low_hz, high_hz), "bandpass", fs=rate, output="sos")
    sections[0, :3] *= np.sqrt(rate / 2 / (high_hz - low_hz))
    return np.asarray(sections)
