"""The DAS detector on the public records, with one set of defaults.

    python benchmarks/das_real.py DATA [TRAINED]

TRAINED is the output of `minequake.training.das.classifiers`. With it, each record is also scored
with the classifier of the fold that has not seen it. The noise records last about 2 s in all,
and about 12 s more come before the arrivals.
"""

import sys
from functools import partial
from pathlib import Path

from minequake.node.das.classifier import SHIPPED, TraceClassifier
from minequake.node.das.detector import FibreDetector
from minequake.node.das.events import EventFinder
from minequake.node.das.judge import Judge
from minequake.training.das.real_records import RECORDS


def main(data: Path, trained: Path | None = None) -> None:
    judges = {"moveout alone": [Judge(), Judge()]}
    if trained:
        cards = [trained / f"fold{fold}" / f"{SHIPPED}.json" for fold in (0, 1)]
        judges["held-out classifier"] = [Judge(TraceClassifier(card)) for card in cards]
    for name, by_fold in judges.items():
        found = false = 0
        for record in RECORDS:
            blocks = record.blocks(data / "das")
            detector = FibreDetector(partial(EventFinder, judge=by_fold[record.fold]))
            rows = [
                ((detection.time_ns - blocks[0].stamp.time_ns) * 1e-9, detection.score)
                for step in detector.steps(blocks)
                for detection in step.ended
            ]
            first_s = min(record.arrivals_s, default=float("inf")) - record.tolerance_s
            false += sum(time_s < first_s for time_s, _ in rows)
            errors_s = [abs(t - arrival) for t, _ in rows for arrival in record.arrivals_s]
            found += min(errors_s, default=float("inf")) <= record.tolerance_s
            print(f"  {record.file}:", ", ".join(f"{t:.3f} s ({s:.1f})" for t, s in rows) or "none")
        print(f"{name}: {found} of 8 events at their times, {false} false")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
