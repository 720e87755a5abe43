"""Everything that a node does with one fibre."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ...core.fibre import Fibre
from ...core.fibre_blocks import FibreBlock
from ...core.fibre_messages import FibreSnippet, MachineryReport
from ...core.location_settings import Velocity
from ...core.messages import ChannelHealth, Gap, Request
from ...core.picks import Pick
from .anomaly import SiteModel
from .bins import FEWEST_CHANNELS
from .classifier import TraceClassifier
from .cut import CutWatch
from .detector import FibreDetector, Step
from .events import Event, EventFinder
from .judge import Judge
from .machinery import MachineryMonitor
from .picker import GroupPicker
from .run import Run
from .shedding import Shedding
from .snippet import snippet_of
from .store import Keeper

FibreRecord = Pick | FibreSnippet | MachineryReport

_MOST_GAPS = 20
"""Between reports. Later ones are merged into the last, and still counted."""
_PICK_LEAD_S = 0.2
_MOST_KEPT_BYTES = 100_000_000


class FibreWork:
    def __init__(self, fibre: Fibre, velocity: Velocity, classifier: TraceClassifier) -> None:
        self.fibre = fibre
        self._site = SiteModel(fibre.settings.model) if fibre.settings.model else None
        self._judge = Judge(classifier, self._site)
        self._detector = FibreDetector(partial(EventFinder, judge=self._judge), fibre.usable)
        self._picker = GroupPicker(fibre, velocity)
        self._watchers: tuple[CutWatch, MachineryMonitor] | None = None
        self._run: Run | None = None
        self._unpicked: list[Event] = []
        self._missing = 0
        self._due: tuple[str, int, int] | None = None
        """The clock, segment and sample that follow on."""
        self.keeper = Keeper()
        self.kept: list[FibreBlock] = []
        self.gaps: list[Gap] = []
        self.newest_ns: int | None = None
        self.complete_until_ns: int | None = None

    def push(self, block: FibreBlock, shedding: Shedding) -> list[FibreRecord]:
        records: list[FibreRecord] = []
        self._judge.use_networks = shedding.use_networks
        if self._detector.bands_left_out != shedding.bands_left_out:
            self._detector.bands_left_out = shedding.bands_left_out
            records += self._take(self._detector.finish())
        self._note_gap(block)
        return records + self._take(self._detector.push(block))

    def finish(self) -> list[FibreRecord]:
        records = self._take(self._detector.finish())
        return [*records, *(self._watchers[1].finish() if self._watchers else [])]

    def ask(self, request: Request) -> list[Pick]:
        codes = [group.station.code for group in self.fibre.groups]
        if not (run := self._run) or request.station not in codes:
            return []
        expected, tolerance = run.sample_at(request.expected_ns), request.tolerance_s * run.rate_hz
        if not run.raw.start < expected < run.done:
            return []
        return self._picker.pick_near(run, codes.index(request.station), expected, round(tolerance))

    def channel_health(self) -> list[ChannelHealth]:
        """A row for each group that the interrogator covers."""
        if not (run := self._run) or not self._watchers:
            return []
        stamp, healths = run.stamp_of(max(run.raw.end - 1, 0)), []
        for number, group in enumerate(self.fibre.groups):
            if not self._picker.rows_of(run, number, muted_too=True).any():
                continue
            rows = self._picker.rows_of(run, number) & ~self._watchers[0].dark
            spreads = run.latest[rows].std(axis=1, dtype=float) if run.latest.size else np.empty(0)
            spreads = spreads[np.isfinite(spreads)]
            healths.append(
                ChannelHealth(
                    *(group.station.code, group.station.code, run.rate_hz, stamp.time_ns),
                    *(stamp.quality, stamp.error_s),
                    noise_counts=float(np.median(spreads)) if spreads.size else None,
                    dead=not rows.any(),
                    clipped=False,
                    missing_samples=self._missing,
                )
            )
        return healths

    def live_stations(self) -> list[str]:
        if not (run := self._run) or self._detector.too_few_channels:
            return []
        groups = enumerate(self.fibre.groups)
        return [group.station.code for n, group in groups if self._picker.rows_of(run, n).any()]

    def problems(self) -> list[str]:
        if self._detector.too_few_channels:
            return [f"under {FEWEST_CHANNELS} of its channels lie within its `points`"]
        problems = [self._judge.problem]
        if self._run and self._watchers and (lost := self._watchers[0].first_lost) is not None:
            distance_m = self._run.distances_m[lost]
            x, y, z = self.fibre.positions(np.array([distance_m]))[0]
            problems.append(
                f"it is cut at {distance_m:.0f} m, near x {x:.0f}, y {y:.0f}, z {z:.0f}"
            )
        if self._run and self._site:
            problems.append(self._site.mismatch(self._run))
        return list(filter(None, problems))

    def _take(self, steps: Iterable[Step]) -> list[FibreRecord]:
        records: list[FibreRecord] = []
        for step in steps:
            run = step.run
            records += self._watch(run)
            self._unpicked += step.begun
            due = np.inf if step.last else run.done - self._picker.span_s * run.rate_hz
            while self._unpicked and self._unpicked[0].start <= due:
                event = self._unpicked.pop(0)
                # One octave up keeps more of the onset's sharpness.
                halvings = max(event.best.band.halvings - 1, run.bands[0].halvings)
                records += [*self._picker.picks(run, event.start, halvings), snippet_of(run, event)]
            self._keep(self.keeper.look(step))
            settled = min([step.finder.settled, *(event.start for event in self._unpicked)])
            settled = run.done if step.last else settled - _PICK_LEAD_S * run.rate_hz
            self.complete_until_ns = run.time_of(settled)
        return records

    def _watch(self, run: Run) -> list[MachineryReport]:
        reports = []
        if run is not self._run and not (self._run and _alike(run, self._run)):
            reports = self._watchers[1].finish() if self._watchers else []
            self._watchers = None
        self._run = run
        cut, machinery = self._watchers = self._watchers or (
            CutWatch(len(run.rows)),
            MachineryMonitor(run),
        )
        cut.look(run.latest)
        run.muted = np.arange(len(run.rows)) >= (
            np.inf if cut.first_lost is None else cut.first_lost
        )
        return reports + machinery.look(run)

    def _keep(self, blocks: list[FibreBlock]) -> None:
        self.kept += blocks
        while sum(block.samples.nbytes for block in self.kept) > _MOST_KEPT_BYTES and self.kept[1:]:
            self.keeper.kept_bytes -= self.kept.pop(0).samples.nbytes

    def _note_gap(self, block: FibreBlock) -> None:
        start_ns, before_ns = block.stamp.time_ns, self.newest_ns
        self.newest_ns = block.time_of(block.end_sample)
        # The host's dating moves a little from block to block, which is no loss of samples.
        due, self._due = self._due, (block.clock, block.segment, block.end_sample)
        if before_ns is None or due == (block.clock, block.segment, block.first_sample):
            return
        if (lost := (start_ns - before_ns) * 1e-9 * block.rate_hz) > 0.75:
            self._missing += round(lost)
            if len(self.gaps) >= _MOST_GAPS:
                before_ns = self.gaps.pop().start_ns
            self.gaps.append(Gap(self.fibre.name, before_ns, start_ns))


def _alike(one: Run, other: Run) -> bool:
    return one.rate_hz == other.rate_hz and np.array_equal(one.distances_m, other.distances_m)
