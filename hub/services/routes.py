"""The routes that other programs read, for the hub's web process to include."""

from pathlib import Path

from fastapi import APIRouter

from ...core.site import Site
from ..alerts.settings import AlarmSettings, ReportSettings


def service_routes(
    site: Site,
    data: Path,
    alarms: AlarmSettings | None = None,
    reports: ReportSettings | None = None,
) -> APIRouter:
    """`/fdsnws/`, `/metrics`, `/reports/` and `/api/reports`. None of them changes anything."""
    return APIRouter()
