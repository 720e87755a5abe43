"""Keeps a hub's stored states, outlooks and re-entry estimates in step with its catalog."""

import logging
from dataclasses import replace

import numpy as np

from ...core.blasting import open_blast_log
from ...core.errors import MinequakeError
from ...core.site import Site
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..catalog.outages import Outage
from . import board
from .forecast.hou import HouForecaster
from .forecast.large_events import usual_large_energy_j
from .history import BLAST, DAY_NS, HOUR_NS, Events, History
from .indicators import Indicators
from .mine import Mine
from .reentry import recent_reentries, triggers
from .states import REPLAY_NS, StateSeries, ZoneState, replay_times
from .stored_events import StoredEvents
from .watch import DOWN_AFTER_NS, HUB_DOWN, LAST_WATCHED, PROBLEM
from .zone_model import ZoneModel
from .zones import Outline

_log = logging.getLogger(__name__)

_TIMER_NS = to_ns(5)
_REENTRY_NS = to_ns(15)
_REFIT_NS = HOUR_NS


class Assessor:
    """It has no clock or timer of its own: call `step` often."""

    def __init__(self, site: Site, catalog: Catalog) -> None:
        self._site, self._catalog, self._mine = site, catalog, Mine.of(site.settings)
        zones = self._mine.hazard.all_zones
        self._outlines = [Outline(zone, self._mine.time_zone, catalog.folder) for zone in zones]
        self._stored = StoredEvents()
        self._models: dict[str, ZoneModel] = {}
        self._blast_log = open_blast_log(
            site.settings.blasting, self._mine.time_zone, catalog.folder
        )
        self._hou = self._load_hou()
        self._problem = ""
        self._stepped_ns = self._reentry_ns = 0
        self._causes = (0, 0)
        self._changed_from_ns: int | None = None

    def step(self, now_ns: int) -> bool:
        """Says whether anything was due."""
        catalog = self._catalog
        if (earliest_ns := self._stored.refresh(catalog)) is not None:
            self._changed_from_ns = min(earliest_ns, self._changed_from_ns or earliest_ns)
        watched_ns = catalog.recall(LAST_WATCHED, 0)
        problem = catalog.recall(PROBLEM, "") if now_ns - watched_ns <= DOWN_AFTER_NS else HUB_DOWN
        unfitted = len(self._models) < len(self._outlines)
        due = self._changed_from_ns is not None or abs(now_ns - self._stepped_ns) >= _TIMER_NS
        if not (due or unfitted or problem != self._problem):
            return False

        history = self._history(
            now_ns, [Outage(watched_ns or now_ns, now_ns, problem)] if problem else []
        )
        parts = [(outline, outline.refreshed().part_of(history)) for outline in self._outlines]
        if (self._changed_from_ns or now_ns) < now_ns - DAY_NS:
            for model in self._models.values():
                model.fitted_ns = 0
        self._refit_one(parts, now_ns)
        states = [self._state(outline, part, problem, now_ns) for outline, part in parts]
        outlooks = [
            self._models[outline.zone.name].outlook(part, now_ns, bool(problem))
            for outline, part in parts
            if outline.zone.name in self._models
        ]
        with catalog.transaction():
            for state in (state for some in states for state in some):
                if board.store_state(catalog, state):
                    _log.info("%s: hazard is %s. %s", state.zone, state.state, state.reasons[0])
            for outlook in outlooks:
                board.store_outlook(catalog, outlook)
        self._update_reentries(history, problem, now_ns)
        self._problem, self._stepped_ns, self._changed_from_ns = problem, now_ns, None
        return True

    def _history(self, now_ns: int, going_on: list[Outage]) -> History:
        history = self._stored.history(self._catalog, now_ns, going_on)
        events = history.events
        if len(events) and events.time_ns[-1] >= now_ns:
            # A node's clock may run a little ahead of the hub's, and its event must not wait.
            early = (events.time_ns >= now_ns) & (events.time_ns < now_ns + DOWN_AFTER_NS)
            events = replace(events, time_ns=np.where(early, now_ns - 1, events.time_ns))
        return replace(history, events=events).before(now_ns)

    def _refit_one(self, parts: list[tuple[Outline, History]], now_ns: int) -> None:
        """One zone a step, so that no state waits for all of them. The oldest fit goes first."""
        fitted_ns = {name: model.fitted_ns for name, model in self._models.items()}
        for outline, part in sorted(parts, key=lambda pair: fitted_ns.get(pair[0].zone.name, -1)):
            zone, model = outline.zone, self._models.get(outline.zone.name)
            # A young catalog is cheap to fit, and soon has enough events for a forecast.
            every_ns = _REFIT_NS if model and model.large_energy_j else _REFIT_NS // 60
            if not model or model.fitted_ns // every_ns != now_ns // every_ns:
                hou = None if zone.polygon or zone.elevation else self._hou
                try:
                    self._models[zone.name] = ZoneModel(part, self._mine, zone, now_ns, hou)
                except MinequakeError as error:
                    _log.error("%s. Hou's forecast is left out.", str(error).rstrip("."))
                    self._hou = None
                return

    def _state(self, outline: Outline, part: History, problem: str, now_ns: int) -> list[ZoneState]:
        """The state now, after one that marks any lapse since the last."""
        zone = outline.zone
        last, model = board.last_state(self._catalog, zone.name), self._models.get(zone.name)
        indicators = model.indicators(part) if model else Indicators(part, self._mine)
        # Events that came late may have set off a rule that still holds, so their time is redone.
        from_ns = min(last.time_ns if last else 0, self._changed_from_ns or now_ns)
        times_ns = replay_times(part, max(from_ns, now_ns - REPLAY_NS), now_ns)
        series = StateSeries(indicators, outline, times_ns, last.held if last else None)
        states = [series.state(-1, problem)]
        if last and now_ns - last.time_ns > board.STALE_AFTER_NS:
            lapse_ns = last.time_ns + board.STALE_AFTER_NS
            states.insert(0, board.lapsed(self._mine.hazard, zone, last, lapse_ns))
        return states

    def _update_reentries(self, history: History, problem: str, now_ns: int) -> None:
        hazard = self._mine.hazard
        sizes_j = [each.large_energy_j for each in self._models.values()] + [hazard.large_energy_j]
        large_j = min(filter(None, sizes_j), default=0) or usual_large_energy_j(history)
        causes = triggers(replace(history, blasts=self._with_logged(history, now_ns)), large_j)
        seen = (len(causes), len(problem))
        if seen == self._causes and abs(now_ns - self._reentry_ns) < _REENTRY_NS:
            return
        found = recent_reentries(history, causes, now_ns, hazard.exclusion_m)
        if problem:
            found = [each.unwatched() for each in found]
        board.store_reentries(self._catalog, found, now_ns)
        self._causes, self._reentry_ns = seen, now_ns

    def _with_logged(self, history: History, now_ns: int) -> Events:
        """A blast in the site's log counts even if it was not recorded."""
        if not self._blast_log:
            return history.blasts
        self._blast_log.refresh_once_settled()
        logged = [b for b in self._blast_log.contents if b.x is not None and b.time_ns < now_ns]
        x, y = np.array([(b.x, b.y) for b in logged], dtype=float).reshape(-1, 2).T
        blasts = Events.of([b.time_ns for b in logged], x=x, y=y, kind=BLAST)
        return Events.joined([history.blasts, blasts]).in_order()

    def _load_hou(self) -> HouForecaster | None:
        folder = self._mine.hazard.b_model
        try:
            return HouForecaster(folder) if folder else None
        except MinequakeError as error:
            _log.error("%s Hou's forecast is left out.", error)
            return None
