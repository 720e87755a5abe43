"""How well a picker does on records with known picks. It needs no PyTorch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Samples
from ...core.picking_settings import Trigger
from ...core.picks import Phase
from ...core.streams import StreamId
from ...node.neural.networks import Networks
from ...node.neural.picker import NeuralPicker
from ...node.onset import Onset
from ...node.picker import ClassicalPicker, RunPicker
from ...node.ring import Ring
from ...node.scales import Scales, scales_for
from ...node.sensors import Sensor
from .real_traces import PickedTrace

CROP = 3000
TOLERANCE = 10
_CLEAR_DB = 6
_SNR_SAMPLES = 100


@dataclass
class Tally:
    known: int = 0
    picked: int = 0
    right: int = 0

    def add(
        self, onsets: Iterable[Onset], phase: Phase, known: list[float], tolerance: float
    ) -> None:
        """One record, with the samples of all its arrivals of the phase."""
        picked = [onset.sample for onset in onsets if onset.phase == phase]
        self.known += len(known)
        self.picked += len(picked)
        self.right += sum(any(abs(p - sample) <= tolerance for p in picked) for sample in known)

    @property
    def recall(self) -> float:
        return self.right / max(self.known, 1)

    @property
    def precision(self) -> float:
        return self.right / max(self.picked, 1)

    @property
    def f1(self) -> float:
        return 2 * self.right / max(self.known + self.picked, 1)


def pick_record(samples: Samples, scales: Scales, networks: Networks | None) -> list[Onset]:
    """The onsets of (3, time), vertical last. With no networks, those of the classical picker."""
    rows = [row for row in range(3) if np.nan_to_num(samples[row]).any()]
    if not rows:
        return []
    streams = tuple(StreamId("", "A", "", "ENZ"[row]) for row in rows)
    sensors, ring = [Sensor("A", rows, streams)], Ring(3, samples.shape[1], 0)
    picker: RunPicker = (
        NeuralPicker(sensors, scales, ring, 0, networks)
        if networks
        else ClassicalPicker(sensors, scales, ring, 0)
    )
    ring.write(0, samples)
    return [onset for _, onset in picker.push(samples) + picker.finish()]


def random_crops(traces: Iterable[PickedTrace], each: int, seed: int) -> list[PickedTrace]:
    """Crops of the traces that have a P, with it anywhere but the first and last 100 samples."""
    random = np.random.default_rng(seed)
    crops = []
    for trace in traces:
        if trace.p is None:
            continue
        for _ in range(each):
            lead = random.integers(
                _SNR_SAMPLES, min(int(trace.p), CROP - _SNR_SAMPLES), endpoint=True
            )
            first = int(trace.p - lead)
            samples = trace.samples[:, first : first + CROP]
            s = trace.s - first if trace.s and trace.s - first < samples.shape[1] else None
            crops.append(PickedTrace(trace.dataset, trace.event, samples, trace.p - first, s))
    return crops


def is_clear(trace: PickedTrace) -> bool:
    """Whether the 100 samples after P are 6 dB over the 100 before, unfiltered."""
    p = int(trace.p or 0)
    before, after = (
        trace.samples[:, first : first + _SNR_SAMPLES].var(axis=1, dtype=float).sum()
        for first in (p - _SNR_SAMPLES, p)
    )
    return bool(after >= before * 10 ** (_CLEAR_DB / 10))


def score_crops(crops: Iterable[PickedTrace], networks: Networks | None) -> dict[str, Tally]:
    """Tallies of "clear P", "faint P" and "S", within 10 samples."""
    scales = scales_for(100.0, Trigger(), None)
    tallies = {"clear P": Tally(), "faint P": Tally(), "S": Tally()}
    for crop in crops:
        onsets = pick_record(crop.samples, scales, networks)
        if crop.p is not None:
            tallies["clear P" if is_clear(crop) else "faint P"].add(
                onsets, "P", [crop.p], TOLERANCE
            )
        if crop.s is not None:
            tallies["S"].add(onsets, "S", [crop.s], TOLERANCE)
    return tallies
