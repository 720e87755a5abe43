"""The process that serves a hub's pages, apart from ingest and location."""

import threading
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from ...core.settings import load_settings
from ...core.site import load_site
from ..accounts import Accounts, check_exposure
from ..alerts.store import AlarmStore
from ..catalog.catalog import Catalog
from ..settings import HubSettings, WebSettings
from .app import make_app


def serve_pages(path: Path, stop: threading.Event) -> None:
    settings = load_settings(path, HubSettings)
    check_exposure(path, settings)
    app = make_app(load_site(settings.site), settings)
    # SQLite needs room on the disk to read a database that nobody has open.
    data = settings.data
    with Catalog.open(data), AlarmStore.open(data), Accounts.open(data, create=True):
        _serve(app, settings.web, stop)


def _serve(app: FastAPI, web: WebSettings, stop: threading.Event) -> None:
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            host=web.host,
            port=web.port,
            log_config=None,
            log_level="warning",
            timeout_graceful_shutdown=1,
        )
    )
    # Off the main thread, uvicorn leaves the signals to us.
    serving = threading.Thread(target=server.run, daemon=True)
    serving.start()
    while serving.is_alive() and not stop.wait(0.2):
        pass
    server.should_exit = True
    serving.join()
