"""The simulated mine: its truth, and what each station records. It has no wall clock."""

import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.blocks import Trace
from ..core.picks import Phase
from ..core.streams import StreamId
from ..core.times import NS_PER_S, to_ns
from . import site_files, waves
from .blasts import LONGEST_BLAST_S, Blast, BlastSettings, blasts_between, load_charges
from .faults.storms import storms_of
from .layout import BLASTING_BOX, LONGWALL, Geophone
from .machinery import Machinery
from .quakes import Quake, Shot, shots_of
from .scenario import Scenario
from .seeds import generator
from .seismicity import quakes_between

FULL_SCALE_COUNTS = 2**23
DEFAULT_START_NS = 1_704_067_200 * NS_PER_S
"""2024-01-01."""
_CHUNK = 2048
_AHEAD = 30_000_000
"""Samples."""
_LONGEST_WAVETRAIN_S = 60.0
SNR_WINDOW_S = 0.02
# A floor of white noise, under a rumble that is strongest at low frequencies.
_NOISE_FILTER = 0.9 ** np.arange(64) * 0.25 + (np.arange(64) == 0)
_NOISE_FILTER /= np.linalg.norm(_NOISE_FILTER)


class Mine:
    """Times in seconds count from `start_ns`, when every station takes its sample 0.

    >>> mine = Mine(Scenario(events={"per_minute": 0}))
    >>> quake = mine.place(3.0, x=500, y=100, z=-220, mw=0.0)
    >>> mine.counts("MG1", 0, 10_000).shape
    (3, 10000)
    """

    def __init__(
        self,
        scenario: Scenario | None = None,
        *,
        geophones: Sequence[Geophone] = LONGWALL,
        start_ns: int = DEFAULT_START_NS,
        blasts: BlastSettings | None = None,
    ) -> None:
        self.scenario = scenario or Scenario()
        self.start_ns = start_ns
        self.geophones = {geophone.station.code: geophone for geophone in geophones}
        self._blasting = blasts or self.scenario.blasts
        self._machinery = Machinery(self.scenario.machines, self.scenario.seed)
        self._placed = storms_of(self.scenario)
        self._fired: list[Blast] = []
        self._chunk = lru_cache(maxsize=2 * len(geophones))(self._render_chunk)
        self._wavetrain = lru_cache(maxsize=32 * len(geophones))(self._synthesize)
        for event in self.scenario.events.placed:
            self.place(**event.model_dump())

    def place(
        self, time_s: float, x: float, y: float, z: float, mw: float, **source: float
    ) -> Quake:
        """Add an event. `source` may set the stress drop and the angles of a `Quake`."""
        source.setdefault("stress_drop_pa", self.scenario.events.stress_drop_pa)
        quake = Quake(time_s, x, y, z, mw, self.scenario.mine, **source)
        self._placed.append(quake)
        self._chunk.cache_clear()
        return quake

    def fire(
        self,
        time_s: float,
        x: float,
        y: float,
        z: float,
        mw: float,
        *,
        shots: int = 1,
        delay_ms: float = 25.0,
        shear: float = 0.15,
    ) -> Blast:
        """Add a blast. `mw` is that of each shot."""
        random = generator(self.scenario.seed, "fired", time_s)
        blast = Blast(time_s, x, y, z, load_charges(shots, delay_ms, mw, shear, random))
        self._fired.append(blast)
        self._chunk.cache_clear()
        return blast

    def render_ahead(self, until_s: float) -> None:
        """Work out the samples now, if they fit in memory, so that no event stalls a live run."""
        if until_s * sum(g.rate_hz * len(g.components) for g in self.geophones.values()) > _AHEAD:
            return
        chunks = [
            (number / geophone.rate_hz, code, number)
            for code, geophone in self.geophones.items()
            for number in range(math.ceil(until_s * geophone.rate_hz / _CHUNK))
        ]
        self._chunk = lru_cache(len(chunks) + 2 * len(self.geophones))(self._render_chunk)
        for _, code, number in sorted(chunks):
            self._chunk(code, number)

    def blasts(self, start_s: float, end_s: float) -> list[Blast]:
        """Every blast with its first shot in [start, end), oldest first."""
        fired = [blast for blast in self._fired if start_s <= blast.time_s < end_s]
        drawn = blasts_between(self._blasting, self.scenario.seed, BLASTING_BOX, start_s, end_s)
        return sorted(fired + drawn, key=lambda blast: blast.time_s)

    def shots(self, start_s: float, end_s: float) -> list[Shot]:
        """The blasts' single explosions in [start, end)."""
        # Shots get the events' stress drop, so that pitch alone can't tell the two apart.
        return [
            shot
            for blast in self.blasts(start_s - LONGEST_BLAST_S, end_s)
            for shot in shots_of(blast, self.scenario.mine, self.scenario.events.stress_drop_pa)
            if start_s <= shot.time_s < end_s
        ]

    def quakes(self, start_s: float, end_s: float) -> list[Quake]:
        """Every seismic event with its origin in [start, end), oldest first."""
        placed = [quake for quake in self._placed if start_s <= quake.time_s < end_s]
        drawn = quakes_between(self.scenario, start_s, end_s)
        return sorted(placed + drawn, key=lambda quake: quake.time_s)

    def time_ns(self, time_s: float) -> int:
        return self.start_ns + to_ns(time_s)

    def arrival_ns(self, quake: Quake, code: str, phase: Phase = "P") -> int:
        return self.time_ns(quake.arrival_s(self.geophones[code].station, phase))

    def p_snr(self, quake: Quake, code: str, least_noise_m_s: float = 0) -> float:
        """The RMS of the first 20 ms of P, over all the station's channels, to that of noise."""
        geophone = self.geophones[code]
        lead_s = quake.arrival_s(geophone.station, "S") - quake.arrival_s(geophone.station, "P")
        length = max(1, math.floor(min(SNR_WINDOW_S, lead_s) * geophone.rate_hz))
        onset = self._wavetrain(quake, code).velocity_m_s[:, :length]
        noise_m_s = max(self._noise_m_s(geophone), least_noise_m_s)
        return float(np.sqrt(np.mean(onset**2))) / noise_m_s if noise_m_s else math.inf

    def velocity_m_s(self, code: str, first: int, stop: int) -> Floats:
        """The geophone's output for samples [first, stop), shaped (channels, time)."""
        numbers = range(first // _CHUNK, max(first, stop - 1) // _CHUNK + 1)
        whole = np.concatenate([self._chunk(code, number) for number in numbers], axis=1)
        return whole[:, first % _CHUNK :][:, : max(0, stop - first)]

    def counts(self, code: str, first: int, stop: int) -> Ints:
        """The same through a 24-bit converter."""
        sensitivity = self.geophones[code].station.sensitivity or 1.0
        counts = np.rint(self.velocity_m_s(code, first, stop) * sensitivity)
        return np.clip(counts, -FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1).astype(np.int64)

    def traces(self, start_s: float, end_s: float) -> list[Trace]:
        """Every channel in counts."""
        traces = []
        for code, geophone in self.geophones.items():
            first, stop = (math.ceil(time_s * geophone.rate_hz) for time_s in (start_s, end_s))
            start_ns = self.time_ns(first / geophone.rate_hz)
            rows = self.counts(code, first, stop).astype(np.float32)
            for component, row in zip(geophone.components, rows, strict=True):
                stream = StreamId("MQ", code, "", f"GP{component}")
                traces.append(Trace(stream, start_ns, geophone.rate_hz, row))
        return traces

    def write_site(self, folder: Path) -> Path:
        """Write `site.toml` and `stations.csv`, and return the path of the first."""
        stations = [geophone.station for geophone in self.geophones.values()]
        return site_files.write_site(folder, self.scenario, stations)

    def _synthesize(self, quake: Quake, code: str) -> waves.Wavetrain:
        random = generator(self.scenario.seed, "coda", code, quake.time_s, *quake.position)
        return waves.synthesize(quake, self.geophones[code], random)

    def _render_chunk(self, code: str, number: int) -> Floats:
        """Ranges are cut from fixed chunks, so a sample is the same however it is asked for."""
        geophone = self.geophones[code]
        first = number * _CHUNK
        start_s, end_s = first / geophone.rate_hz, (first + _CHUNK) / geophone.rate_hz
        velocity = self._noise(geophone, number)
        if self.scenario.machines:
            velocity += self._machinery.velocity_m_s(geophone, first, first + _CHUNK)
        span_s = (start_s - _LONGEST_WAVETRAIN_S, end_s)
        for quake in (*self.quakes(*span_s), *self.shots(*span_s)):
            if waves.end_s(quake, geophone) > start_s:
                train = self._wavetrain(quake, code)
                offset = train.first_sample - first
                target = velocity[:, max(offset, 0) :]
                part = train.velocity_m_s[:, max(-offset, 0) :][:, : target.shape[1]]
                target[:, : part.shape[1]] += part
        return velocity

    def _noise(self, geophone: Geophone, number: int) -> Floats:
        code, shape = geophone.station.code, (len(geophone.components), _CHUNK)
        before, now = (
            generator(self.scenario.seed, "noise", code, n).standard_normal(shape)
            for n in (number - 1, number)
        )
        white = np.hstack([before[:, 1 - len(_NOISE_FILTER) :], now])
        coloured: Floats = np.array([np.convolve(row, _NOISE_FILTER, "valid") for row in white])
        return coloured * self._noise_m_s(geophone)

    def _noise_m_s(self, geophone: Geophone) -> float:
        return self.scenario.mine.noise_m_s * (1 if geophone.station.underground else 2)
