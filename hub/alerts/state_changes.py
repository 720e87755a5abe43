"""An alarm whenever a zone's state differs from the one that people were last told."""

import json

from ...core.hazard_settings import LEVELS, UNKNOWN
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..hazard import board
from ..hazard.states import ZoneState
from .bookmark import Bookmark
from .desk import Desk


class StateChanges:
    def __init__(self, desk: Desk, catalog: Catalog) -> None:
        self._desk, self._catalog = desk, catalog
        self._bookmark = Bookmark(catalog, desk.store, "hazard_changes")

    def check(self, now_ns: int, blind: bool) -> None:
        """While the hub is `blind` every zone is unknown, and that has an alarm of its own."""
        catalog, hazard = self._catalog, self._desk.site.hazard
        last = self._bookmark.get()
        if last is None:
            last = self._bookmark.last_before(2**62)
            for state in board.current_states(catalog, hazard, now_ns):
                self._take(state, now_ns)
        changes = board.changes_after(catalog, last)
        for _, state in changes:
            self._take(state, now_ns)
        self._bookmark.move(changes[-1][0] if changes else last)

        # A passing doubt, as at each restart, is no change of state.
        since_ns = now_ns - to_ns(self._desk.settings.lost_after_s)
        for state in [] if blind else board.current_states(catalog, hazard, now_ns):
            lasting = state.state == UNKNOWN and (state.since_ns or now_ns) <= since_ns
            if lasting and self._is_news(state) and board.NOT_UPDATED not in state.reasons:
                self._announce(state, UNKNOWN, now_ns)

    def _is_news(self, unknown: ZoneState) -> bool:
        """A fall must be told too, or the next rise to the same level would not be."""
        told, told_level = self._told(unknown)
        if told not in LEVELS:
            return unknown.level < told_level
        return not self._desk.store.of_cause(_cause(unknown, unknown.at_least))

    def _take(self, state: ZoneState, now_ns: int) -> None:
        told, told_level = self._told(state)
        if state.state == UNKNOWN:
            if state.level > told_level:
                self._announce(state, state.at_least, now_ns)
        elif not told and state.state == LEVELS[0]:
            self._remember(state, state.state)
        elif state.state != told:
            self._announce(state, state.state, now_ns)

    def _announce(self, state: ZoneState, name: str, now_ns: int) -> None:
        (told, told_level), time_ns = self._told(state), state.since_ns or state.time_ns
        if told == UNKNOWN and told_level:
            told = f"{told}, at least {LEVELS[told_level - 1]}"
        self._desk.raise_alarm(
            _cause(state, name),
            "state",
            f"{state.zone}: hazard is {state.text}" + f" (was {told})" * bool(told),
            [
                f"Since {self._desk.clock(time_ns)}.",
                *state.reasons,
                state.response and f"Response: {state.response}",
                "These are example rules, not the site's own." * state.example_rules,
            ],
            rank=max(state.level - 1, int(name == UNKNOWN)),
            time_ns=time_ns,
            now_ns=now_ns,
            zone=state.zone,
        )
        self._remember(state, name)

    def _told(self, state: ZoneState) -> tuple[str, int]:
        name, level = json.loads(self._desk.store.recall(f"told {state.zone}", '["", 0]'))
        return name, level

    def _remember(self, state: ZoneState, name: str) -> None:
        self._desk.store.remember(f"told {state.zone}", json.dumps([name, state.level]))


def _cause(state: ZoneState, name: str) -> str:
    return f"state {state.since_ns or state.time_ns} {name} {state.zone}"
