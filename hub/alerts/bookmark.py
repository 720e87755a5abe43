"""How far the alarms have read one of the catalog's tables that only grow."""

import json
from typing import Literal

from ..catalog.catalog import Catalog
from .store import AlarmStore

_STAMPS = {"solutions": "created_ns", "hazard_changes": "time_ns"}


class Bookmark:
    """It keeps the row's time with its id, and so notices a catalog that was put in its place."""

    def __init__(
        self, catalog: Catalog, store: AlarmStore, table: Literal["solutions", "hazard_changes"]
    ) -> None:
        self._catalog, self._store, self._table = catalog, store, table

    def get(self) -> int | None:
        """None at the first start, and if the catalog no longer holds that row."""
        row_id, stamp = json.loads(self._store.recall(self._table, "[null, null]"))
        return row_id if stamp == self._stamp(row_id) else None

    def move(self, row_id: int) -> None:
        self._store.remember(self._table, json.dumps([row_id, self._stamp(row_id)]))

    def last_before(self, time_ns: int) -> int:
        query = f"SELECT id FROM {self._table} WHERE {_STAMPS[self._table]} < ? ORDER BY id DESC"
        row = self._catalog.connection.execute(f"{query} LIMIT 1", (time_ns,)).fetchone()
        return int(row[0]) if row else 0

    def _stamp(self, row_id: int | None) -> int | None:
        query = f"SELECT {_STAMPS[self._table]} FROM {self._table} WHERE id = ?"
        row = self._catalog.connection.execute(query, (row_id,)).fetchone()
        return int(row[0]) if row else None
