"""The routes that other programs read, for the hub's web process to include."""

import time

from fastapi import APIRouter, Response

from ...core.site import Site
from ..alerts.desk import hub_name
from ..settings import HubSettings
from .fdsn_routes import fdsn_routes
from .report_routes import report_routes


def service_routes(site: Site, settings: HubSettings) -> APIRouter:
    """`/fdsnws/`, `/metrics`, `/reports/` and `/api/reports`. All of them only read."""
    router, hub, data = APIRouter(), hub_name(settings.alarms), settings.data
    router.include_router(fdsn_routes(site, data))
    router.include_router(report_routes(site, data, settings.reports, hub))

    @router.get("/metrics", include_in_schema=False)
    def metrics() -> Response:
        from .metrics import MEDIA_TYPE, metrics_text
        from .status import read_status

        status = read_status(site.settings, data, time.time_ns())
        return Response(metrics_text(status, site.settings, hub), media_type=MEDIA_TYPE)

    return router
