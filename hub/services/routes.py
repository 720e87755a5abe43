"""The routes that other programs read, for the hub's web process to include."""

import time
from pathlib import Path

from fastapi import APIRouter, Response

from ...core.site import Site
from ..alerts.desk import hub_name
from ..alerts.settings import AlarmSettings, ReportSettings
from .fdsn_routes import fdsn_routes
from .report_routes import report_routes


def service_routes(
    site: Site,
    data: Path,
    alarms: AlarmSettings | None = None,
    reports: ReportSettings | None = None,
) -> APIRouter:
    """`/fdsnws/`, `/metrics`, `/reports/` and `/api/reports`. All of them only read."""
    router, hub, settings = APIRouter(), hub_name(alarms or AlarmSettings()), site.settings
    router.include_router(fdsn_routes(site, data))
    router.include_router(report_routes(site, data, reports or ReportSettings(), hub))

    @router.get("/metrics", include_in_schema=False)
    def metrics() -> Response:
        from .metrics import MEDIA_TYPE, metrics_text
        from .status import read_status

        status = read_status(settings, data, time.time_ns())
        text = metrics_text(status, settings.name, hub, settings.simulated)
        return Response(text, media_type=MEDIA_TYPE)

    return router
