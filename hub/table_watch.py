"""A running hub follows the blast log and the faces' positions, and says which files need care."""

import json
import logging
from typing import Any

from ..core.blasting import open_blast_log
from ..core.edited_table import EditedTable
from ..core.times import to_ns
from .catalog.catalog import Catalog
from .hazard.zones import open_faces
from .kinds.log_changes import apply_blast_log
from .location.network import Network
from .setup import SetupWatch

_log = logging.getLogger(__name__)

_PROBLEMS = "file_problems"
_EVERY_NS = to_ns(2)


def file_problems(catalog: Catalog) -> list[str]:
    return list(json.loads(catalog.recall(_PROBLEMS, "[]")))


class TableWatch:
    """Raises `InputError` for a bad table that the hub has never been able to read."""

    def __init__(self, network: Network, catalog: Catalog, setup: SetupWatch | None = None) -> None:
        site, data = network.site.settings, catalog.folder
        self._network, self._catalog, self._setup = network, catalog, setup
        self._blast_log = open_blast_log(site.blasting, site.time_zone, data)
        faces = [open_faces(zone, site.time_zone, data) for zone in site.hazard.zones]
        self._tables: list[EditedTable[Any]] = [t for t in (self._blast_log, *faces) if t]
        self._looked_ns, self._due = 0, True
        for table in self._tables:
            self._take_up(table)

    def look(self, now_ns: int) -> None:
        """Call often."""
        if abs(now_ns - self._looked_ns) < _EVERY_NS:
            return
        self._looked_ns = now_ns
        for table in self._tables:
            if table.refresh_once_settled():
                self._take_up(table)
                self._due = True
        if self._setup and self._setup.refresh_once_settled():
            self._due = True
        if self._due:
            watched = (*self._tables, self._setup)
            problems = dict.fromkeys(each.problem for each in watched if each and each.problem)
            with self._catalog.transaction():
                apply_blast_log(self._network, self._catalog, now_ns)
                self._catalog.remember(_PROBLEMS, json.dumps(list(problems)))
            self._due = False

    def _take_up(self, table: EditedTable[Any]) -> None:
        if table is self._blast_log:
            self._network.blasts = table.contents
        if table.problem:
            _log.error("%s", table.problem)
        try:
            table.keep_copy()
        except OSError as error:
            _log.warning("No copy of a table was kept for the next start: %s.", error)
