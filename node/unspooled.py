"""Results on their way into the spool. On a full disk they wait here, so that detection goes on."""

import logging
import sqlite3
from collections.abc import Iterable
from contextlib import suppress

from ..core.messages import Lane, Record, lane_of
from .spool import Spool

_log = logging.getLogger(__name__)

_MOST_HELD = {Lane.URGENT: 200_000, Lane.BULK: 2000}
_PART = {Lane.URGENT: 200, Lane.BULK: 10}
_PARTS_IN_A_TURN = 20


class Unspooled:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._held: dict[Lane, list[Record]] = {lane: [] for lane in Lane}
        self.problem, self._dropped = "", dict.fromkeys(Lane, 0)

    def __bool__(self) -> bool:
        return any(self._held.values())

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            self._held[lane_of(record)].append(record)

    def commit(self) -> None:
        try:
            self._spool.append([record for held in self._held.values() for record in held])
        except sqlite3.OperationalError as error:
            self._hold_on(f"the spool can't be written: {error}")
        else:
            self._held, self.problem = {lane: [] for lane in Lane}, ""

    @property
    def loss(self) -> str:
        """In plain words, or empty."""
        return any(self._dropped.values()) * (
            f"while the spool could not be written, {self._dropped[Lane.BULK]} waveforms and "
            f"{self._dropped[Lane.URGENT]} picks and reports were dropped"
        )

    def _hold_on(self, problem: str) -> None:
        if problem != self.problem:
            _log.error("%s. Free some disk space; results are held in memory.", problem)
        self.problem = problem
        self._spool.make_room()
        self._commit_parts()
        for lane, held in self._held.items():
            excess = max(len(held) - _MOST_HELD[lane], 0)
            self._dropped[lane] += excess
            del held[:excess]

    def _commit_parts(self) -> None:
        """Picks first. All that is held may never fit at once, but what is delivered frees room."""
        with suppress(sqlite3.OperationalError):
            for lane, held in self._held.items():
                for _ in range(_PARTS_IN_A_TURN):
                    self._spool.append(held[: _PART[lane]])
                    del held[: _PART[lane]]
