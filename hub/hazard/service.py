"""The process that works out a hub's hazard, apart from ingest and location."""

import logging
import sqlite3
import threading
import time

from ...core.watchdog import Watchdog
from ..catalog.catalog import Catalog
from ..setup import Setup
from .assessor import Assessor

_log = logging.getLogger(__name__)

_POLL_S = 0.5
_LONGEST_REST_S = 5.0


def serve_hazard(setup: Setup, stop: threading.Event) -> None:
    settings, watchdog = setup.settings, Watchdog()
    with Catalog.open(settings.data) as catalog:
        assessor = Assessor(setup.site, catalog)
        while not stop.is_set():
            watchdog.feed()
            started_s = time.process_time()
            try:
                assessor.step(time.time_ns())
            except (sqlite3.OperationalError, OSError) as error:
                _log.error("Can't store the hazard state in %s: %s.", settings.data, error)
                stop.wait(_LONGEST_REST_S)
            # In a storm of events, it takes about a quarter of a core.
            stop.wait(min(max(_POLL_S, 3 * (time.process_time() - started_s)), _LONGEST_REST_S))
