"""Everything that a simulated fibre records in a simulated mine. It has no wall clock."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ...core.arrays import Samples
from ...core.blocks import Stamp
from ...core.fibre_blocks import FibreBlock
from ...core.times import TimeQuality
from ..mine import Mine
from ..quakes import Quake
from ..seeds import generator
from . import strain
from .cable import Cable
from .disturbances import Disturbances

_LONGEST_WAVETRAIN_S = 20.0
_FADING_SHARE = 0.05
_FADED_NOISE = 8.0
_NO_LIGHT_NOISE = 300.0
_SNR_WINDOW_S = 0.1


class FibreRecording:
    """Sample n is taken at n / rate seconds of mine time. Place events before reading them."""

    def __init__(self, mine: Mine, cable: Cable | None = None) -> None:
        self.mine, self.cable = mine, cable or Cable()
        self.disturbances = Disturbances(mine.scenario, self.cable)
        self._rate, count = round(self.cable.rate_hz), self.cable.channels
        random = self._random("cable")
        patches = gaussian_filter1d(random.standard_normal(count), 25 / self.cable.spacing_m)
        coupling = np.exp(0.4 * patches / patches.std() + 0.15 * random.standard_normal(count))
        self._coupling = coupling.astype(np.float32)[:, None]
        self._knock_gains = random.normal(1, 0.3, (count, 1)).astype(np.float32)
        self._fades = random.random(count) < _FADING_SHARE
        self._fade_periods_s = random.uniform(20, 200, count)
        self._second = lru_cache(maxsize=2)(self._render)
        self._wavetrain = lru_cache(maxsize=16)(self._synthesize)

    def samples(self, first: int, stop: int) -> Samples:
        """Strain rate in 1/s, shaped (channels, time)."""
        seconds = range(first // self._rate, max(first, stop - 1) // self._rate + 1)
        whole = np.concatenate([self._second(second) for second in seconds], axis=1)
        return whole[:, first % self._rate :][:, : max(0, stop - first)]

    def blocks(self, start_s: int, end_s: int) -> Iterator[FibreBlock]:
        """One a second, as a source would give them."""
        for second in range(start_s, end_s):
            yield FibreBlock(
                *(self.cable.name, 0, (), self.cable.rate_hz, second * self._rate),
                self._second(second),
                stamp=Stamp(self.mine.time_ns(second), TimeQuality.LOCKED),
                fibre=self.cable.name,
                distances_m=self.cable.distances_m,
            )

    def first_arrival_s(self, quake: Quake) -> float:
        nearest_m = np.linalg.norm(self.cable.positions - quake.position, axis=1).min()
        return quake.time_s + float(nearest_m) / quake.rock.vp

    def snr_db(self, quake: Quake) -> float:
        """A quarter of the channels have a tenth of a second that is this far over their noise.

        The noise is all that a channel then records besides events: machines and vehicles too.
        """
        energy = (self._wavetrain(quake)[1] / np.float32(self.cable.noise_per_s)) ** 2
        peaks = uniform_filter1d(energy, round(_SNR_WINDOW_S * self._rate), axis=1).max(axis=1)
        noise = self._background(int(quake.time_s))[0].var(axis=1)
        return float(10 * np.log10(np.quantile(peaks / noise, 0.75)))

    def _synthesize(self, quake: Quake) -> tuple[int, Samples]:
        first, waves = strain.strain_rate(quake, self.cable, self._random("coda", quake.time_s))
        return first, waves * self._coupling

    def _background(self, second: int) -> tuple[Samples, Samples]:
        """All but the events, and the interrogator's own part of it, in units of its noise."""
        record = np.zeros((self.cable.channels, self._rate), np.float32)
        self.disturbances.add(second, record)
        record *= self._coupling
        noise = self._random("noise", second).standard_normal(record.shape, np.float32)
        times_s = second + np.arange(self._rate) / self._rate
        depth = np.sin(np.pi * times_s / self._fade_periods_s[self._fades, None]) ** 8
        noise[self._fades] *= 1 + _FADED_NOISE * depth
        steady, knock = self.disturbances.common_mode(second)
        record += noise + steady
        if knock.any():
            record += self._knock_gains * knock
        return record, noise

    def _render(self, second: int) -> Samples:
        cable, first = self.cable, second * self._rate
        record, noise = self._background(second)
        record *= np.float32(cable.noise_per_s)
        for quake in self.mine.quakes(second - _LONGEST_WAVETRAIN_S, second + 1):
            if strain.end_s(quake, cable) > second:
                start, waves = self._wavetrain(quake)
                target = record[:, max(start - first, 0) :]
                part = waves[:, max(first - start, 0) :][:, : target.shape[1]]
                target[:, : part.shape[1]] += part
        if cable.cut:
            times_s = second + np.arange(self._rate) / self._rate
            # With no light coming back, the phase is random.
            dark = np.ix_(cable.distances_m > cable.cut[1], times_s >= cable.cut[0])
            record[dark] = noise[dark] * (_NO_LIGHT_NOISE * cable.noise_per_s)
        return record

    def _random(self, *purpose: str | float) -> np.random.Generator:
        return generator(self.mine.scenario.seed, self.cable.name, *purpose)
