"""Labelled windows of single channels, cut and filtered as the detector cuts them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints, Mask, Samples
from ...core.fibre_blocks import FibreBlock
from ...hil.das.cable import AROUND_PANEL, MAINGATE, Cable
from ...hil.das.recording import FibreRecording
from ...hil.mine import Mine
from ...hil.scenario import EventSettings, Scenario
from ...node.das.arrival import Arrival
from ...node.das.classifier import BEFORE, LENGTH, prepare
from ...node.das.filters import band_of
from ...node.das.judge import DEFAULT_THRESHOLD
from ...node.das.run import Run
from ..picker.real_traces import PickedTrace
from .real_records import RealRecord

_JITTER = 12
_CUTS_PER_TRACE = 2
_FAINTEST_EVIDENCE = 3.0
_TRACES_PER_ARRIVAL = 40

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Examples:
    traces: Samples
    """Shaped (n, 1, time)."""
    seismic: Mask

    def __len__(self) -> int:
        return len(self.seismic)

    def __getitem__(self, rows: Ints | Mask | slice) -> "Examples":
        return Examples(self.traces[rows], self.seismic[rows])

    @property
    def snr_db(self) -> Floats:
        """Power just after the onset over that before, so noise is about 0 dB."""
        power = np.square(self.traces[:, 0], dtype=float)
        before, after = power[:, :BEFORE], power[:, BEFORE : BEFORE + LENGTH // 4]
        noise = before.sum(axis=1) / np.maximum(np.count_nonzero(before, axis=1), 1)
        return np.asarray(10 * np.log10((after.mean(axis=1) + 1e-12) / (noise + 1e-12)))

    def balanced(self, most: int, random: np.random.Generator) -> "Examples":
        """Shuffled, with as many of each class, and at most `most` in all."""
        classes = [random.permutation(np.flatnonzero(self.seismic == k)) for k in (True, False)]
        count = min(most // 2, *map(len, classes))
        return self[random.permutation(np.concatenate([rows[:count] for rows in classes]))]


def joined(parts: Iterable[Examples]) -> Examples:
    parts = list(parts)
    return Examples(*map(np.concatenate, zip(*((p.traces, p.seismic) for p in parts), strict=True)))


def _labelled(rows: Samples, seismic: bool) -> Examples:
    traces = prepare(rows)
    traces = traces[traces.any(axis=(1, 2))]
    return Examples(traces, np.full(len(traces), seismic))


def from_seismometers(traces: Sequence[PickedTrace], random: np.random.Generator) -> Examples:
    """P arrivals, and the noise before them, in the three highest bands."""
    parts = []
    for trace in traces:
        for halvings in range(3) if trace.p else ():
            band, onset = band_of(trace.samples, halvings), int(trace.p or 0) >> halvings
            if onset < 2 * LENGTH or onset + LENGTH > band.shape[1]:
                continue
            for _ in range(_CUTS_PER_TRACE):
                start = onset - BEFORE + int(random.integers(-_JITTER, _JITTER))
                quiet = int(random.integers(LENGTH // 4, onset - LENGTH - 2 * _JITTER))
                parts.append(_labelled(band[:, start : start + LENGTH], True))
                parts.append(_labelled(band[:, quiet : quiet + LENGTH], False))
    return joined(parts)


def from_real_record(record: RealRecord, folder: Path, random: np.random.Generator) -> Examples:
    first_s = record.arrivals_s[0] if record.arrivals_s else np.inf
    events = [(first_s - record.tolerance_s, np.inf)]
    examples = joined(_from_fibre(record.blocks(folder), events, 200, random))
    # So that no one record rules.
    rows = (random.permutation(np.flatnonzero(examples.seismic == k))[:1000] for k in (True, False))
    return examples[np.concatenate(list(rows))]


def from_simulation(seed: int, seconds: int, random: np.random.Generator) -> Examples:
    """Small events among vehicles, a shearer and knocks, at a rate that depends on the seed."""
    events = EventSettings(per_minute=8, min_mw=-1.6, max_mw=0, stress_drop_pa=1e4)
    route, rate_hz = (AROUND_PANEL, MAINGATE)[seed % 2], (500.0, 500.0, 1000.0)[seed % 3]
    cable = Cable(route=route, channels=160, rate_hz=rate_hz, vehicles_per_hour=90)
    recording = FibreRecording(Mine(Scenario(seed=seed, events=events)), cable)
    spans = [(q.time_s - 0.1, q.time_s + 1.5) for q in recording.mine.quakes(0, seconds)]
    return joined(_from_fibre(recording.blocks(0, seconds), spans, 2, random))


def _from_fibre(
    blocks: Iterable[FibreBlock], events: list[Span], quiet_count: int, random: np.random.Generator
) -> Iterable[Examples]:
    """Plain arrivals within events are seismic. Outside them, faint paths and all else are not."""

    def quiet(run: Run, start: float, stop: float) -> bool:
        return all(stop / run.rate_hz < a or b < start / run.rate_hz for a, b in events)

    for run in _steps(blocks):
        for band in run.bands:
            for path in band.scan(_FAINTEST_EVIDENCE):
                arrival = Arrival(band, path)
                rows = random.permutation(arrival.windows(BEFORE, LENGTH).reshape(-1, LENGTH))
                start = arrival.sample
                if quiet(run, start, start + (LENGTH << band.halvings)):
                    yield _labelled(rows[:_TRACES_PER_ARRIVAL], False)
                elif path.evidence >= DEFAULT_THRESHOLD and not quiet(run, start, start):
                    yield _labelled(rows[: 4 * _TRACES_PER_ARRIVAL], True)
            for _ in range(quiet_count if band.traces.end > LENGTH // 2 else 0):
                # Some run off the record's ends, as an arrival's may.
                first = int(random.integers(band.traces.start - 40, band.traces.end - LENGTH // 2))
                if quiet(run, band.sample_of(first), band.sample_of(first + LENGTH)):
                    row = int(random.integers(run.layout.bins))
                    yield _labelled(band.traces.read([row], first, first + LENGTH), False)


def _steps(blocks: Iterable[FibreBlock]) -> Iterable[Run]:
    run = None
    for block in blocks:
        run = run or Run(block, np.ones(len(block.distances_m), dtype=bool))
        for _ in run.push(block):
            yield run
    if run and run.done < run.raw.end:
        run.flush()
        yield run
