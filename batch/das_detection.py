"""DAS files through the node's detector."""

import logging
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Literal, TextIO

from ..core.errors import InputError
from ..core.tables import CsvWriter
from ..core.times import format_time
from ..firmware_bridge.das.kept_file import write_kept_file
from ..node.das.anomaly import WINDOW_S, SiteModel
from ..node.das.classifier import TraceClassifier
from ..node.das.detector import FibreDetector, Finder
from ..node.das.events import Detection, EventFinder
from ..node.das.judge import Judge
from ..node.das.published import AnomalyFinder, ClassifierFinder
from ..node.das.run import Run
from ..node.das.store import Keeper
from .das_inputs import FibreFiles

_log = logging.getLogger(__name__)

Method = Literal["combined", "moveout", "anomaly", "classifier"]


def finder_for(method: Method, model: Path | None = None) -> Callable[[Run], Finder]:
    """Raises `InputError` for a model that can't be used, now or when it meets the data."""
    site = SiteModel(model) if model else None
    make: Callable[[Run], Finder]
    if method == "anomaly":
        if site is None:
            raise InputError("--method anomaly needs --model. Make one with: minequake das train")
        make = partial(AnomalyFinder, site=site)
    elif method == "classifier":
        make = partial(ClassifierFinder, classifier=TraceClassifier())
    else:
        judge = Judge(TraceClassifier(), site)
        judge.use_networks = method == "combined"
        make = partial(EventFinder, judge=judge)

    def checked(run: Run) -> Finder:
        if site and (mismatch := site.mismatch(run)):
            raise InputError(f"{mismatch[0].upper()}{mismatch[1:]}.")
        return make(run)

    return checked


def detect_files(
    files: FibreFiles,
    method: Method = "combined",
    model: Path | None = None,
    plot: Path | None = None,
    keep: Path | None = None,
) -> list[Detection]:
    """In time order. `plot` gets the waterfall, and `keep` the full data around detections."""
    if keep and method not in ("combined", "moveout"):
        raise InputError(f"--method {method} does not time events well enough for --keep.")
    detector = FibreDetector(finder_for(method, model), files.usable)
    waterfall = None
    if plot:
        from .das_waterfall import Waterfall

        waterfall = Waterfall(plot)
    keeper = Keeper()
    detections: list[Detection] = []
    for step in detector.steps(files.blocks("Detecting")):
        detections += step.ended
        if step.last:
            _warn_if_short(step.run, method)
        if waterfall:
            waterfall.add(step)
        if keep:
            for block in keeper.look(step):
                write_kept_file(keep, block)
    if waterfall:
        waterfall.save()
    if keep:
        saving = f", {keeper.saving:.1f} times less" if keeper.saving else ""
        kept_mb, seen_mb = keeper.kept_bytes / 1e6, keeper.seen_bytes / 1e6
        _log.info("Kept %.1f MB of %.1f MB%s, in %s.", kept_mb, seen_mb, saving, keep)
    return sorted(detections, key=lambda detection: detection.time_ns)


def write_detections(detections: Iterable[Detection], file: TextIO) -> None:
    writer = CsvWriter(file, ("time", "duration_s", "score"))
    for found in detections:
        writer.write((format_time(found.time_ns), f"{found.duration_s:.3f}", f"{found.score:.2f}"))


def _warn_if_short(run: Run, method: Method) -> None:
    seconds = run.done / run.rate_hz
    if seconds < WINDOW_S if method == "anomaly" else not run.bands[0].has_scanned:
        start = format_time(run.time_of(0))
        _log.warning("The %.3g s from %s are too short to be searched.", seconds, start)
