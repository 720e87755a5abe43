"""The process that serves a hub's pages, apart from ingest and location."""

import asyncio
import threading

import uvicorn
from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from ...core.watchdog import Watchdog
from ..accounts import Accounts, check_exposure
from ..alerts.store import AlarmStore
from ..catalog.catalog import Catalog
from ..settings import WebSettings
from ..setup import Setup
from .app import make_app


def serve_pages(setup: Setup, stop: threading.Event) -> None:
    settings = setup.settings
    check_exposure(setup.path, settings)
    app = make_app(setup.site, settings)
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
    serving = threading.Thread(target=asyncio.run, args=(_run(server),), daemon=True)
    serving.start()
    while serving.is_alive() and not stop.wait(0.2):
        pass
    server.should_exit = True
    serving.join()


async def _run(server: uvicorn.Server) -> None:
    feeding = asyncio.create_task(_feed(Watchdog()))
    await server.serve()
    feeding.cancel()


async def _feed(watchdog: Watchdog) -> None:
    """By the way that a request takes, so that it stops when requests would."""
    while True:
        await run_in_threadpool(watchdog.feed)
        await asyncio.sleep(0.5)
