"""A running hub takes up changes to the blast log, and types the recent events again."""

import json
import logging

from ...core.blasting import BlastLog, LoggedBlast
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..location.network import Network

_log = logging.getLogger(__name__)

BLAST_LOG_PROBLEM = "blast_log_problem"
"""The catalog remembers under this name why the log's file can't be used, or empty text."""
_APPLIED = "blast_log_applied"
_EVERY_NS = to_ns(2)
_RECENT_NS = to_ns(30 * 86_400)


class LogWatch:
    def __init__(self, network: Network, catalog: Catalog) -> None:
        settings = network.site.settings
        self._network, self._catalog = network, catalog
        self._file = BlastLog(settings.blasting.log, settings.time_zone, network.blasts)
        self._looked_ns, self._due = 0, True

    def look(self, now_ns: int) -> None:
        """Call often. What was changed while the hub was stopped is taken up too."""
        if abs(now_ns - self._looked_ns) < _EVERY_NS:
            return
        self._looked_ns = now_ns
        if self._file.refresh():
            self._due = True
            if self._file.problem:
                _log.error("%s", self._file.problem)
        if self._due:
            self._network.blasts = self._file.entries
            self._apply(now_ns - _RECENT_NS)
            self._due = False

    def _apply(self, since_ns: int) -> None:
        catalog = self._catalog
        recent = {_key(entry) for entry in self._file.entries if entry.time_ns > since_ns}
        applied = {tuple(key) for key in json.loads(catalog.recall(_APPLIED, "[]"))}
        changed = sorted({key[0] for key in recent ^ applied if key[0] > since_ns})
        with catalog.transaction():
            for time_ns in changed:
                self._retype_near(time_ns)
            catalog.remember(_APPLIED, json.dumps(list(recent)))
            catalog.remember(BLAST_LOG_PROBLEM, self._file.problem)
        if changed:
            _log.info("The blast log has changed at %d recent times.", len(changed))

    def _retype_near(self, time_ns: int) -> None:
        catalog = self._catalog
        slack_ns = to_ns(self._network.site.settings.blasting.time_error_s)
        for event in catalog.events.between(time_ns - slack_ns, time_ns + slack_ns):
            solution = event.solution
            # One whose waveforms have been deleted would lose its size.
            if not solution.size.energy_j or catalog.waveform_files.path_of(event.id).exists():
                catalog.events.mark_unsized(solution.origin.time_ns, solution.origin.time_ns)


def _key(entry: LoggedBlast) -> tuple[int, float | None, float | None, float | None, str]:
    return entry.time_ns, entry.x, entry.y, entry.z, entry.name
