"""The routes. Each request opens the catalog for one short read."""

import time
from collections.abc import Awaitable, Callable
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, HTTPException, Query, Request, Response
from fastapi import Path as InPath
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, FileSystemLoader

from ...core.event_table import event_row
from ...core.events import Event
from ...core.site import Site
from ..catalog.catalog import Catalog
from .views import event_detail, node_status, waveform_view

_HERE = Path(__file__).parent
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"

EventId = Annotated[int, InPath(ge=1, lt=2**63)]


def make_app(site: Site, data: Path, host: str = "127.0.0.1") -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="minequake", docs_url=None, redoc_url=None)
    # A page of another site can point its own name at loopback, but can't hide that name.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[host, "localhost", "127.0.0.1"])
    templates = Environment(loader=FileSystemLoader(_HERE / "templates"), autoescape=True)

    def find(catalog: Catalog, event_id: int) -> Event:
        if event := catalog.events.get(event_id):
            return event
        raise HTTPException(404, f"There is no event {event_id}.")

    @app.middleware("http")
    async def keep_to_this_host(
        request: Request, respond: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await respond(request)
        response.headers["Content-Security-Policy"] = _POLICY
        return response

    @app.get("/", response_class=HTMLResponse, include_in_schema=False)
    def page() -> str:
        return templates.get_template("index.html").render(site=site.settings)

    @app.get("/plotly.min.js", include_in_schema=False)
    def plotly() -> FileResponse:
        return FileResponse(str(resources.files("plotly") / "package_data" / "plotly.min.js"))

    @app.get("/api/events")
    def events(limit: Annotated[int, Query(ge=1, le=10_000)] = 1000) -> list[dict[str, Any]]:
        with Catalog.open(data) as catalog:
            return [{**event_row(e), "version": e.version} for e in catalog.events.newest(limit)]

    @app.get("/api/events/{event_id}")
    def event(event_id: EventId) -> dict[str, Any]:
        with Catalog.open(data) as catalog:
            return event_detail(find(catalog, event_id), catalog.events.versions(event_id))

    @app.get("/api/events/{event_id}/waveforms.mseed")
    def waveform_file(event_id: EventId) -> FileResponse:
        with Catalog.open(data) as catalog:
            path = catalog.waveform_files.path_of(find(catalog, event_id).id)
        if not path.is_file():
            raise HTTPException(404, f"Event {event_id} has no waveforms yet.")
        return FileResponse(path, media_type="application/vnd.fdsn.mseed", filename=path.name)

    @app.get("/view/events/{event_id}/waveforms", include_in_schema=False)
    def waveforms(event_id: EventId) -> list[dict[str, Any]]:
        with Catalog.open(data) as catalog:
            origin = find(catalog, event_id).solution.origin
            return waveform_view(site, origin, catalog.waveform_files.read(event_id))

    @app.get("/api/stations")
    def stations() -> list[dict[str, Any]]:
        return [{"station": s.code, "x": s.x, "y": s.y, "z": s.z} for s in site.stations]

    @app.get("/api/status")
    def status() -> dict[str, Any]:
        with Catalog.open(data) as catalog:
            return {
                "site": site.settings.name,
                "nodes": [node_status(node, time.time_ns()) for node in catalog.nodes.all()],
                "set_aside": catalog.receipts.set_aside_count(),
            }

    app.mount("/static", StaticFiles(directory=_HERE / "static"))
    return app
