"""CPU time of the FDSN event service, metrics, a report and an alarm check, on a large catalog.

python benchmarks/services.py [EVENTS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from fastapi import FastAPI
from fastapi.testclient import TestClient

from minequake.core.site import Site, load_site
from minequake.hil.mine import Mine
from minequake.hil.plans import zone_settings
from minequake.hil.scenario import Scenario
from minequake.hub.alerts.desk import Desk
from minequake.hub.alerts.settings import AlarmSettings
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.alerts.watcher import Watcher
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.services.routes import service_routes
from minequake.hub.settings import HubSettings

YEAR_NS = 365 * 86_400 * 10**9
QUERIES = (
    "/metrics",
    "/reports/daily",
    "/fdsnws/event/1/query?limit=100",
    "/fdsnws/event/1/query?limit=10000",
    "/fdsnws/event/1/query?minmagnitude=2.5",
    "/fdsnws/event/1/query?orderby=magnitude&limit=10",
    "/fdsnws/event/1/query?lat=50.201&lon=19.007&maxradius=0.00003",
    "/fdsnws/event/1/query",
)


def fill(catalog: Catalog, count: int) -> None:
    """A year of events, written straight to the tables."""
    random = np.random.default_rng(1)
    times_ns = time.time_ns() - np.sort(random.integers(0, YEAR_NS, count))[::-1]
    x, y = random.uniform(0, 1000, count).round(1), random.uniform(0, 250, count).round(1)
    log_j = 2 + random.exponential(0.5, count)
    columns = (times_ns, x, y, 10**log_j, (log_j - 1.8) / 1.9)
    with catalog.transaction():
        catalog.connection.executemany(
            "INSERT INTO events (version, author, type, z, picks, time_ns, x, y, energy_j,"
            " magnitude) VALUES (1, 'imported', 'seismic', -250, 0, ?, ?, ?, ?, ?)",
            zip(*(column.tolist() for column in columns), strict=True),
        )
        catalog.connection.execute(
            "INSERT INTO solutions (event_id, version, author, created_ns, body)"
            " SELECT id, 1, author, time_ns, json_object('author', author,"
            " 'origin', json_object('time_ns', time_ns, 'x', x, 'y', y, 'z', z),"
            " 'size', json_object('energy_j', energy_j, 'magnitude', magnitude)) FROM events"
        )


def median_ms(job: Callable[[], object]) -> float:
    """After a first run, which loads the libraries."""
    spent_s = []
    for _ in range(4):
        started_s = time.process_time()
        job()
        spent_s.append(time.process_time() - started_s)
    return 1000 * float(np.median(spent_s[1:]))


def site_in(folder: Path) -> Site:
    path = Mine(Scenario()).write_site(folder)
    grid = "\n[grid]\nlatitude = 50.2\nlongitude = 19.0\n"
    path.write_text(path.read_text() + grid + zone_settings(1e6))
    return load_site(path)


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        data, app = Path(name), FastAPI()
        site = site_in(data)
        with Catalog.open(data, create=True) as catalog, AlarmStore.open(data) as store:
            fill(catalog, count)
            watcher = Watcher(Desk(site.settings, AlarmSettings(), store), catalog, time.time_ns())
            print(
                f"{median_ms(lambda: watcher.step(time.time_ns(), 10**11)):8.1f} ms  an alarm check"
            )
        app.include_router(service_routes(site, HubSettings(site=data / "site.toml", data=data)))
        with TestClient(app) as client:
            for query in QUERIES:
                spent_ms, answer = median_ms(lambda q=query: client.get(q)), client.get(query)
                events = answer.text.count("<event ")
                print(f"{spent_ms:8.1f} ms  {query}: {answer.status_code}, {events} events")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
