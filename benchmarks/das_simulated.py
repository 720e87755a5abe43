"""The DAS detector on simulated hours with vehicles, a shearer and knocks on the interrogator.

    python benchmarks/das_simulated.py [HOURS] [SEED] [TRAINING_SECONDS]

There are 275 channels at 500 samples/s, and an event each minute, 6 dB over the noise on the best
quarter of the channels. With TRAINING_SECONDS, a site model learns so much other data, with the
paper's threshold from its known events. STA/LTA is shown at the best of its settings,
chosen on the scored data.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from minequake.batch.das_detection import finder_for
from minequake.core.fibre_blocks import FibreBlock
from minequake.hil.das.cable import Cable
from minequake.hil.das.faint_events import place_at_snr
from minequake.hil.das.recording import FibreRecording
from minequake.hil.mine import Mine
from minequake.hil.scenario import EventSettings, Scenario
from minequake.node.das.detector import FibreDetector
from minequake.training.das.site_model import Wishes, train_site

CABLE = Cable(rate_hz=500.0)
SNR_DB, FRAME = 6.0, 10
PAPER_EVENTS_PER_HOUR = 0.17 * 56_558 / (26 * 24)
Spans = list[tuple[float, float]]


def simulate(seed: int, seconds: int, every_s: int) -> tuple[FibreRecording, np.ndarray]:
    mine = Mine(Scenario(seed=seed, events=EventSettings(per_minute=0)))
    recording, random = FibreRecording(mine, CABLE), np.random.default_rng(seed)
    times_s = [start + random.uniform(5, every_s - 5) for start in range(0, seconds, every_s)]
    quakes = [place_at_snr(recording, time_s, SNR_DB) for time_s in times_s]
    return recording, np.array([recording.first_arrival_s(quake) for quake in quakes])


class StaLta:
    """Band-pass, STA/LTA on each channel, and a count of channels that are on together."""

    RATIOS, SHARES = (2, 2.5, 3, 4, 6), (0.05, 0.1, 0.15, 0.25, 0.4)

    def __init__(self) -> None:
        self.sections = butter(2, (15, 200), "bandpass", fs=CABLE.rate_hz, output="sos")
        self.state = np.zeros((2, CABLE.channels, 2))
        self.energy = np.empty((CABLE.channels, 0))
        self.shares: list[np.ndarray] = []

    def push(self, block: FibreBlock) -> None:
        filtered, self.state = sosfilt(self.sections, block.samples, zi=self.state)
        new = (filtered**2).reshape(CABLE.channels, -1, FRAME).mean(axis=2)
        self.energy = np.hstack((self.energy[:, -120:], new))
        short, long = (uniform_filter1d(self.energy, n, origin=(n - 1) // 2) for n in (5, 100))
        ratio = (short[:, 5:] / long[:, :-5])[:, -new.shape[1] :]
        shares = np.array([(ratio > least).mean(axis=0) for least in self.RATIOS])
        self.shares.append(shares if len(self.shares) > 2 else np.zeros((5, new.shape[1])))

    def spans(self) -> dict[str, Spans]:
        shares, spans = np.hstack(self.shares), {}
        for (row, ratio), share in product(enumerate(self.RATIOS), self.SHARES):
            on_s = np.flatnonzero(shares[row] >= share) * FRAME / CABLE.rate_hz
            firsts = on_s[np.diff(on_s, prepend=-9) > 1]
            spans[f"STA/LTA over {ratio} on {share:.0%}"] = [(t, t) for t in firsts]
        return spans


def judge(spans: Spans, arrivals_s: np.ndarray) -> tuple[int, int]:
    """Events found, and false detections. A long detection can claim only one event."""
    hits = [np.flatnonzero((a - 0.6 <= arrivals_s) & (arrivals_s <= b + 0.1)) for a, b in spans]
    found = len({int(hit[0]) for hit in hits if len(hit)})
    return found, len(spans) - found


def trained(seed: int, seconds: int) -> dict[str, FibreDetector]:
    recording, arrivals_s = simulate(seed, seconds, 20)
    wishes = Wishes(epochs=4, event_times_ns=[recording.mine.time_ns(t) for t in arrivals_s])
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch)
        train_site(recording.blocks(0, seconds), CABLE.fibre.usable, model, wishes)
        return {
            "default, trained": FibreDetector(finder_for("combined", model)),
            "autoencoder alone": FibreDetector(finder_for("anomaly", model)),
        }


def main(hours: float = 1, seed: float = 1, training_s: float = 0) -> None:
    seconds = round(3600 * hours)
    detectors = {"default": FibreDetector(finder_for("combined"))}
    if training_s:
        detectors |= trained(int(seed) + 1000, int(training_s))
    recording, arrivals_s = simulate(int(seed), seconds, 60)
    spans: dict[str, Spans] = {name: [] for name in detectors}
    sta_lta = StaLta()
    for block in recording.blocks(0, seconds):
        sta_lta.push(block)
        for name, detector in detectors.items():
            steps = list(detector.push(block))
            steps += detector.finish() if block.end_sample == seconds * CABLE.rate_hz else ()
            for found in (found for step in steps for found in step.ended):
                start_s = (found.time_ns - recording.mine.start_ns) * 1e-9
                window_s = found.duration_s if name == "autoencoder alone" else 0
                spans[name].append((start_s, start_s + window_s))

    def f_score(item: tuple[str, Spans]) -> float:
        return judge(item[1], arrivals_s)[0] / (len(item[1]) + len(arrivals_s))

    print(f"{len(arrivals_s)} events in {hours:g} h")
    for name, found_spans in [*spans.items(), max(sta_lta.spans().items(), key=f_score)]:
        found, false = judge(found_spans, arrivals_s)
        recall = found / len(arrivals_s)
        true_per_hour = recall * PAPER_EVENTS_PER_HOUR
        print(
            f"{name}: recall {recall:.1%}, precision {found / max(found + false, 1):.1%}, "
            f"{false / hours:.1f} false an hour, precision at the paper's rate "
            f"{true_per_hour / max(true_per_hour + false / hours, 1e-9):.1%}"
        )
        if flagged_s := sum(end_s - start_s for start_s, end_s in found_spans):
            print(
                f"  its {len(found_spans)} detections cover {flagged_s / seconds:.1%} of the time"
            )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
