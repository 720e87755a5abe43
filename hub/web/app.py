"""The routes, put together behind their guard."""

import sqlite3
from importlib import metadata
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from ...core.errors import InputError
from ...core.site import Site
from ..services.routes import service_routes
from ..settings import HubSettings
from . import (
    alarm_routes,
    event_routes,
    hazard_routes,
    health_routes,
    live_routes,
    map_routes,
    page_routes,
    review_routes,
)
from .guard import Guard
from .hub_view import HubView
from .responses import unavailable

_PARTS = (
    *(event_routes, review_routes, live_routes, alarm_routes),
    *(map_routes, hazard_routes, health_routes, page_routes),
)
_MOST_FAULTS = 10


def make_app(site: Site, settings: HubSettings) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="minequake",
        version=metadata.version("minequake"),
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.hub = hub = HubView(site, settings)
    app.state.histories = histories = hazard_routes.Histories()
    app.add_middleware(Guard, data=settings.data, host=settings.web.host, logins=hub.logins)
    for part in _PARTS:
        app.include_router(part.router)
    app.include_router(service_routes(site, settings))
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))

    @app.exception_handler(RequestValidationError)
    def refuse(_: Request, error: RequestValidationError) -> Response:
        """Without the value that was given, which may be huge or a password."""
        faults = [
            {
                "loc": [step if isinstance(step, int) else ascii(step)[1:-1][:80] for step in loc],
                "msg": message.removeprefix("Value error, "),
            }
            for loc, message in ((f["loc"], f["msg"]) for f in error.errors()[:_MOST_FAULTS])
        ]
        return JSONResponse({"detail": faults}, 422)

    for kind in (sqlite3.Error, InputError):
        app.add_exception_handler(kind, unavailable)

    def read_ahead() -> None:
        with hub.catalog() as catalog:
            hub.indexed(catalog)
            histories.now(catalog)

    # States and alarms are served while a large catalog is still being read.
    histories.worker.submit(read_ahead)
    return app
