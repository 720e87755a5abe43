"""What the rig notes during a trial, and works out after it."""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.times import NS_PER_S
from . import audit
from .deliveries import Deliveries
from .faults.settings import Aftershocks, CutFibre, Fault, TargetedFault
from .faults.targets import stations_of, targeted_faults
from .gaps import StationGaps, account_for_gaps, lost_to_faults
from .hub_client import Reported
from .mine import Mine
from .outcome import Latency, Notice, Outcome
from .rig import Rig
from .scenario import HUB
from .score import score
from .spans import Span
from .truth import VISIBLE_STATIONS, Known, Truth, truth_of
from .watcher import Watcher

_NOTE_EVERY_S = 0.25
_SIGN_AFTER_END_S = 10.0


class Measures:
    def __init__(self, rig: Rig, watcher: Watcher) -> None:
        self._rig, self._watcher = rig, watcher
        self._mine_times_s, self._wall_times_s = [rig.time_s], [time.monotonic()]
        self._deliveries: dict[str, Deliveries] = {}
        self._faults_at: dict[str, list[TargetedFault]] = {code: [] for code in rig.mine.geophones}
        for digitizer in set(rig.wiring.digitizers.values()):
            deliveries = Deliveries()
            digitizer.on_sent = deliveries.note
            self._deliveries |= dict.fromkeys(digitizer.converter.codes, deliveries)
        for fault in targeted_faults(rig.mine.scenario):
            for code in self._touched_by(fault):
                self._faults_at[code].append(fault)

    def note_time(self) -> None:
        if self._rig.time_s - self._mine_times_s[-1] >= _NOTE_EVERY_S:
            self._mine_times_s.append(self._rig.time_s)
            self._wall_times_s.append(self._rig.ticked_at)

    def outcome(
        self, catalog: Sequence[Reported], committed: Mapping[str, audit.Committed]
    ) -> Outcome:
        """Once the daemons have stopped."""
        mine, database = self._rig.mine, self._rig.daemons.database
        if isinstance(mine, Mine):
            truth = truth_of(mine, mine.scenario.duration_s, self._was_due)
        else:
            truth = mine.truth()
        scored, held = score(truth, catalog, self._rig.time_s), audit.contents_of(database(HUB))
        seen = self._watcher.first_seen_at
        return Outcome(
            mine.scenario,
            mine.geophones,
            truth,
            scored,
            {k: self._latency(k, seen[event.id]) for k, event in scored.found if event.id in seen},
            {n: audit.loss_of(database(HUB), held, database(n), committed[n]) for n in committed},
            self._gaps(truth),
            [name for name in (HUB, *committed) if not audit.is_sound(database(name))],
            [(fault, self._notice(fault)) for fault in mine.scenario.faults],
            self._rig.longest_tick_s,
        )

    def _touched_by(self, fault: TargetedFault) -> set[str]:
        """A fault of one station's port or clock is one of its whole board."""
        wiring = self._rig.wiring
        codes = stations_of(fault, wiring.stations)
        if fault.kind.endswith("_sensor"):
            return set(codes)
        return {other for code in codes for other in wiring.digitizers[code].converter.codes}

    def _was_due(self, code: str, time_s: float) -> bool:
        """A node that stops reading for no fault of the scenario has no excuse."""
        faults, deliveries = self._faults_at[code], self._deliveries[code]
        excused = [(fault.at_s, fault.end_s) for fault in faults if fault.kind == "dead_sensor"]
        if deliveries.written_at(time_s) is None:
            excused += lost_to_faults(deliveries.unsent(math.inf), faults)
        return not any(start_s <= time_s < end_s for start_s, end_s in excused)

    def _wall_time(self, time_s: float) -> float:
        return float(np.interp(time_s, self._mine_times_s, self._wall_times_s))

    def _latency(self, known: Known, seen_at: float) -> Latency:
        written = (self._deliveries[code].written_at(at_s) for code, at_s in known.clear_p or ())
        needed = sorted(filter(None, written))[VISIBLE_STATIONS - 1 :]
        from_bytes_s = seen_at - needed[0] if needed else None
        return Latency(seen_at - self._wall_time(known.time_s), from_bytes_s)

    def _gaps(self, truth: Truth) -> dict[str, StationGaps]:
        def span(start_ns: int, end_ns: int) -> Span:
            start_s, end_s = ((each - truth.start_ns) / NS_PER_S for each in (start_ns, end_ns))
            return max(start_s, 0), min(end_s, truth.end_s)

        daemons = self._rig.daemons
        catalog = daemons.database(HUB)
        gaps = audit.gaps_in(catalog, [daemons.database(name) for name in daemons.node_names])
        outages = [span(*outage) for outage in audit.outages_in(catalog)]
        return {
            code: account_for_gaps(
                deliveries.unsent(truth.end_s),
                [span(gap.start_ns, gap.end_ns) for gap in gaps if f".{code}." in gap.stream],
                outages,
                self._faults_at[code],
                truth.blanks.get(code, ()),
            )
            for code, deliveries in sorted(self._deliveries.items())
        }

    def _notice(self, fault: Fault) -> Notice | None:
        """A sign may come a little after a fault's end, but not once the next has begun."""
        if isinstance(fault, Aftershocks):
            return None
        start_at = self._wall_time(fault.at_s)
        if isinstance(fault, CutFibre):
            from .das.cable import Cable

            names, end_at = {Cable.name}, time.monotonic()
        else:
            names = self._names(fault)
            later = (f for f in targeted_faults(self._rig.mine.scenario) if f.at_s >= fault.end_s)
            end_at = min(
                self._wall_time(fault.end_s) + max(_SIGN_AFTER_END_S, fault.noticed_within_s or 0),
                *(self._wall_time(f.at_s) for f in later if names & self._names(f)),
                time.monotonic(),
            )
        first = self._watcher.first_complaint(names, start_at, end_at)
        return Notice(round(first[0] - start_at, 1), first[1]) if first else None

    def _names(self, fault: TargetedFault) -> set[str]:
        return {fault.target, *stations_of(fault, self._rig.wiring.stations)}
