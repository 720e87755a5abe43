"""Everything that the report says, worked out from a catalog."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Ints
from ....core.hazard_settings import LEVELS, UNKNOWN, WHOLE_MINE, Zone
from ..b_value import BValue, estimate_b, size_range_of
from ..catalog_files import Reading
from ..clusters import Clustering, find_clusters
from ..forecast.hou import HouForecaster
from ..history import BLAST, HOUR_NS, History
from ..mine import Mine
from ..outlook import Outlook
from ..reentry import Reentry, estimate_reentry, triggers
from ..states import REPLAY_NS, StateSeries, ZoneState, replay_times
from ..zone_model import ZoneModel
from ..zones import Outline

_SEQUENCES = 5
_LARGEST = 10


@dataclass(frozen=True, eq=False)
class ZoneAnalysis:
    outline: Outline
    history: History
    model: ZoneModel
    outlook: Outlook
    state: ZoneState
    """At the end of the catalog."""
    times_ns: Ints
    states: list[str]
    """At each whole hour, and at the end."""

    @property
    def shares(self) -> dict[str, float]:
        """Of the hours, in each state."""
        return {state: self.states.count(state) / len(self.states) for state in (*LEVELS, UNKNOWN)}

    def before_largest(self) -> list[tuple[int, float, str]]:
        """Time, energy, and the state at the last whole hour before, for the largest events."""
        events = self.history.events[np.isfinite(self.history.events.energy_j)]
        events = events[np.argsort(-events.energy_j)[:_LARGEST]]
        rows = np.searchsorted(self.times_ns, events.time_ns, side="right") - 1
        states = [self.states[row] if row >= 0 else UNKNOWN for row in rows]
        return list(zip(events.time_ns.tolist(), events.energy_j.tolist(), states, strict=True))


@dataclass(frozen=True, eq=False)
class Analysis:
    reading: Reading
    mine: Mine
    whole: ZoneAnalysis
    zones: list[ZoneAnalysis]
    """The site's, or else the whole mine."""
    b: BValue
    b_magnitude: BValue
    clustering: Clustering | str
    reentries: list[Reentry]


def analyse(reading: Reading, mine: Mine) -> Analysis:
    """Raises `InputError` for a bad table of faces or a bad model."""
    history, hazard, end_ns = reading.history, mine.hazard, reading.end_ns
    if any(zone.polygon for zone in hazard.zones):
        reading.require_mine_grid()
    hou = HouForecaster(hazard.b_model) if hazard.b_model else None
    zones = [_analyse_zone(history, mine, zone, end_ns, hou) for zone in hazard.all_zones]
    whole = next((each for each in zones if each.history is history), None)
    whole = whole or _analyse_zone(history, mine, Zone(name=WHOLE_MINE), end_ns, hou)

    causes = triggers(history, whole.model.large_energy_j)
    blasts, events = np.flatnonzero(causes.kind == BLAST), np.flatnonzero(causes.kind != BLAST)
    rows = [*events[np.argsort(-causes.energy_j[events])[:_SEQUENCES]], *blasts[::-1][:_SEQUENCES]]
    return Analysis(
        *(reading, mine, whole, zones),
        estimate_b(history.sizes, size_range_of(history, hazard.b_range)),
        estimate_b(history.events.magnitude),
        find_clusters(history.events),
        [estimate_reentry(history, causes, row, end_ns, hazard.exclusion_m) for row in rows],
    )


def _analyse_zone(
    history: History, mine: Mine, zone: Zone, end_ns: int, hou: HouForecaster | None
) -> ZoneAnalysis:
    outline = Outline(zone, mine.time_zone)
    part = outline.part_of(history)
    model = ZoneModel(part, mine, zone, end_ns, hou if part is history else None)
    times_ns = np.append(np.arange(history.start_ns // HOUR_NS * HOUR_NS, end_ns, HOUR_NS), end_ns)
    # A rule that was passed between two whole hours may still hold at the end.
    hold_ns = round(max(rule.hold_hours for rule in mine.hazard.rules_of(zone)) * HOUR_NS)
    from_ns = max(history.start_ns, end_ns - hold_ns - REPLAY_NS)
    finer_ns = np.union1d(times_ns, replay_times(part, from_ns, end_ns))
    series = StateSeries(model.indicators(part), outline, finer_ns)
    names, outlook = series.names(), model.outlook(part, end_ns)
    states = [names[row] for row in np.searchsorted(finer_ns, times_ns).tolist()]
    return ZoneAnalysis(outline, part, model, outlook, series.state(-1), times_ns, states)
