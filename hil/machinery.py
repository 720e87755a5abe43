"""Machines at work in the simulated mine, as its geophones record them."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field

from ..core.arrays import Floats
from ..core.settings import Settings
from .layout import Geophone
from .machine_sounds import SOUNDS, Kind, Sound
from .seeds import generator

_CYCLE_S = 20.0
"""A machine has one bout of work in each cycle."""
_TAIL_S = 1.0
_LEVEL_AT_M = 50.0
_FADING_M = 150.0
_SPEED_M_S = 2000.0
_INAUDIBLE_M_S = 1e-8
_RING_DECAYS = 8
_MODES = 3


class Machine(Settings):
    kind: Kind
    x: float = Field(ge=-10_000, le=10_000)
    y: float = Field(ge=-10_000, le=10_000)
    z: float = Field(ge=-10_000, le=10_000)
    level_m_s: float = Field(default=2e-5, gt=0, le=1)
    """The peak of a typical blow, 50 m away or nearer."""
    duty: float = Field(default=0.5, ge=0.05, le=1)
    """The share of the time that it works."""


class Machinery:
    """A sample is the same however it is asked for. Sample n is at n / rate of mine time."""

    def __init__(self, machines: Sequence[Machine], seed: int) -> None:
        self._machines, self._seed = machines, seed
        self._bout = lru_cache(maxsize=48 * len(machines))(self._render_bout)

    def velocity_m_s(self, geophone: Geophone, first: int, stop: int) -> Floats:
        """What the machines add to samples [first, stop), shaped (channels, time)."""
        velocity = np.zeros((len(geophone.components), max(stop - first, 0)))
        station, rate_hz = geophone.station, geophone.rate_hz
        for index, machine in enumerate(self._machines):
            away_m = math.dist((machine.x, machine.y, machine.z), (station.x, station.y, station.z))
            beyond_m = max(away_m - _LEVEL_AT_M, 0)
            level = machine.level_m_s * math.exp(-beyond_m / _FADING_M)
            level /= 1 + beyond_m / _LEVEL_AT_M
            if level < _INAUDIBLE_M_S:
                continue
            delay_s = 0 if machine.kind == "spikes" else away_m / _SPEED_M_S
            earliest = math.floor((first / rate_hz - delay_s - _TAIL_S) / _CYCLE_S)
            for cycle in range(earliest, math.floor(stop / rate_hz / _CYCLE_S) + 1):
                start_s, bout = self._bout(index, cycle, geophone)
                offset = round((start_s + delay_s) * rate_hz) - first
                target = velocity[:, max(offset, 0) :]
                part = bout[:, max(-offset, 0) :][:, : target.shape[1]]
                target[:, : part.shape[1]] += level * part
        return velocity

    def _render_bout(self, index: int, cycle: int, geophone: Geophone) -> tuple[float, Floats]:
        machine = self._machines[index]
        work = generator(self._seed, "machine", index, cycle)
        length_s = machine.duty * _CYCLE_S
        start_s = cycle * _CYCLE_S + work.uniform(0, _CYCLE_S - length_s)
        path = generator(self._seed, "machine", index, cycle, geophone.station.code)
        bout = record(SOUNDS[machine.kind](work, length_s), length_s, geophone.rate_hz, path)
        return start_s, bout[: len(geophone.components)]


def record(sound: Sound, length_s: float, rate_hz: float, random: np.random.Generator) -> Floats:
    """Three components of one bout, and a second in which it dies away."""
    count = round((length_s + _TAIL_S) * rate_hz)
    velocity = np.zeros((3, count))
    blow = _ringing(sound, rate_hz, random) if sound.ring_hz else _pulse(sound, rate_hz, random)
    # No two blows in the rock are quite alike.
    other = _ringing(sound, rate_hz, random) if sound.ring_hz else blow
    for time_s, size in zip(sound.blows_s.tolist(), sound.sizes.tolist(), strict=True):
        target = velocity[:, round(time_s * rate_hz) :][:, : blow.shape[1]]
        target += size * (blow + random.normal(0, 0.2) * other)[:, : target.shape[1]]
    if sound.swell.any():
        time_s = np.arange(count) / rate_hz
        swell = np.interp(time_s, np.linspace(0, length_s, len(sound.swell)), sound.swell)
        velocity += swell * _hum(sound, time_s, rate_hz, random)
    return velocity


def _ringing(sound: Sound, rate_hz: float, random: np.random.Generator) -> Floats:
    decay = max(sound.ring_s * rate_hz, 1)
    age = np.arange(1, math.ceil(_RING_DECAYS * decay))
    cycles = np.minimum(sound.ring_hz / rate_hz, 0.3) * random.uniform(0.6, 1.4, (_MODES, 1))
    wave = random.standard_normal((3, _MODES)) @ np.sin(2 * np.pi * cycles * age)
    wave = (wave + random.normal(0, 0.3, wave.shape)) * np.exp(-age / decay)
    return np.asarray(wave / np.abs(wave).max())


def _pulse(sound: Sound, rate_hz: float, random: np.random.Generator) -> Floats:
    decay = max(sound.ring_s * rate_hz, 0.1)
    shape = np.exp(-np.arange(math.ceil(_RING_DECAYS * decay)) / decay)
    overshoot = np.array([1, random.uniform(-1, 0.5), random.uniform(-0.3, 0.3)])
    return np.outer(random.uniform(0.2, 1, 3), np.convolve(shape, overshoot))


def _hum(sound: Sound, time_s: Floats, rate_hz: float, random: np.random.Generator) -> Floats:
    size = 1024 * math.ceil(len(time_s) / 1024)
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)
    low, high = sound.rumble_hz
    gain = hertz**2 / (hertz**2 + low**2) / (1 + (hertz / high) ** 2)
    hum = np.fft.irfft(np.fft.rfft(random.standard_normal((3, size))) * gain)[:, : len(time_s)]
    hum /= hum.std()
    for tone_hz in sound.tones_hz:
        if tone_hz < 0.45 * rate_hz:
            hum += random.normal(0, 1, (3, 1)) * np.sin(2 * np.pi * tone_hz * time_s)
    return np.asarray(hum / hum.std())
