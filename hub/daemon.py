"""A hub at work. Ingest and location run here, and pages, hazard and alarms apart."""

import logging
import socket
import sqlite3
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import zmq

from ..core.databases import sole_user
from ..core.errors import InputError
from ..core.snapshot import Snapshot
from ..core.watchdog import Watchdog
from .accounts import check_exposure
from .alerts.sender import Sender
from .alerts.store import AlarmStore
from .catalog.catalog import Catalog
from .catalog.schema import CATALOG_FILE
from .engine import HubEngine
from .hazard.watch import Watch
from .ingest import Ingest
from .listener import Listener
from .location.network import Network
from .retention import prune
from .settings import HubSettings
from .setup import SetupWatch, load_setup
from .supervised import Supervised
from .table_watch import TableWatch
from .work_loop import WorkLoop

_log = logging.getLogger(__name__)

_PRUNE_EVERY_S = 60.0
_RETRY_AFTER_S = 2.0
_CHILD_PATIENCE_S = {"pages": 300.0, "hazard": 600.0, "alerts": 120.0}
"""Well over what each takes to read and fit a catalog of millions of events."""
_PORT_WAIT_S = 3.0


def run_hub(path: Path, stop: threading.Event) -> None:
    """Run until `stop` is set. This thread owns the catalog's writing and the socket."""
    watchdog = Watchdog()
    setup = load_setup(path, Snapshot())
    settings, site, parcel = setup.settings, setup.site, setup.files.pack()
    check_exposure(path, settings)
    network = Network(site)
    with ExitStack() as stack:
        stack.enter_context(sole_user(settings.data / CATALOG_FILE, "hub"))
        catalog = stack.enter_context(Catalog.open(settings.data, create=True))
        engine, tables = (
            HubEngine(network, catalog),
            TableWatch(network, catalog, SetupWatch(setup)),
        )
        context = stack.enter_context(zmq.Context())
        listener = Listener(context, settings.listen, settings.key, settings.data)
        ingest = Ingest(stack.enter_context(closing(listener)), catalog, engine)
        _await_port(path, "web", settings.web.host, settings.web.port)
        _check_alerts(path, settings)
        children = [
            stack.enter_context(closing(Supervised(["hub", job, str(path)], patience_s, parcel)))
            for job, patience_s in _CHILD_PATIENCE_S.items()
        ]
        _log.info("Nodes connect to %s.", settings.listen)
        _log.info("The page is at http://%s:%d/", settings.web.host, settings.web.port)

        loop = WorkLoop(ingest, engine, Watch(site, catalog))
        prune_due = time.monotonic() + _PRUNE_EVERY_S
        watchdog.ready()
        while not stop.is_set():
            watchdog.feed()
            try:
                loop.step()
                tables.look(time.time_ns())
                if time.monotonic() >= prune_due:
                    more = prune(catalog, settings.retention, time.time_ns())
                    prune_due = time.monotonic() + (0 if more else _PRUNE_EVERY_S)
            except (sqlite3.OperationalError, OSError) as error:
                # Nothing was acknowledged, so the nodes still hold it all.
                _log.error("Can't write to %s: %s. Is the disk full?", settings.data, error)
                stop.wait(_RETRY_AFTER_S)
            for child in children:
                child.keep_running()


def _check_alerts(path: Path, settings: HubSettings) -> None:
    """A mistake must stop the start, and not come to light at the first alarm."""
    for target in settings.alarms.targets:
        try:
            Sender(target)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if modbus := settings.modbus:
        if modbus.port == settings.web.port:
            raise InputError(
                f"{path}: the page has port {modbus.port}. Set another under [modbus]."
            )
        _await_port(path, "modbus", modbus.host, modbus.port)
    with AlarmStore.open(settings.data):
        pass


def _await_port(path: Path, table: str, host: str, port: int) -> None:
    """The children of a hub that was just killed take a moment to let go of their ports."""
    deadline = time.monotonic() + _PORT_WAIT_S
    while True:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            socket.create_server((host, port), family=family).close()
            return
        except OSError as error:
            if time.monotonic() > deadline:
                raise InputError(
                    f"{path}: can't serve on port {port} of {host}: {error.strerror}. Stop the "
                    f"program that uses it, or set another `host` or `port` under [{table}]."
                ) from None
            time.sleep(0.1)
