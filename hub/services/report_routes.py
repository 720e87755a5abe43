"""Reports on demand, and those that were saved."""

import re
import time
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import HTMLResponse

from ...core.errors import InputError
from ...core.site import Site
from ..alerts.settings import ReportSettings
from ..reports.periods import REPORT_FOLDER, Calendar, Kind

_NAME = re.compile(r"(shift|daily)-(\d{4}-\d\d-\d\d-\d{4})\.html")
_LISTED = 120


def report_routes(site: Site, data: Path, settings: ReportSettings, hub: str) -> APIRouter:
    router, calendar, folder = APIRouter(), Calendar(site.settings, settings), data / REPORT_FOLDER

    @router.get("/api/reports")
    def saved_reports(
        limit: Annotated[int, Query(ge=1, le=10_000)] = _LISTED,
        offset: Annotated[int, Query(ge=0, le=1_000_000)] = 0,
    ) -> list[dict[str, str]]:
        """The saved shift and daily reports, newest first."""
        names = filter(None, (_NAME.fullmatch(path.name) for path in folder.glob("*.html")))
        newest = sorted(names, key=lambda name: (name[2], name[1]), reverse=True)
        return [
            {"name": name[0], "kind": name[1], "url": f"/reports/saved/{name[0]}"}
            for name in newest[offset : offset + limit]
        ]

    @router.get("/reports/", response_class=HTMLResponse, include_in_schema=False)
    def choice() -> str:
        from ..reports.report import templates

        page = templates().get_template("list.html")
        return page.render(site=site.settings, title="Reports", saved=saved_reports())

    @router.get("/reports/saved/{name}", response_class=HTMLResponse, include_in_schema=False)
    def saved(name: str) -> str:
        if not (_NAME.fullmatch(name) and (folder / name).is_file()):
            raise HTTPException(404, "name: there is no such report. /api/reports lists them.")
        return (folder / name).read_text(encoding="utf-8")

    @router.get("/reports/{kind}", response_class=HTMLResponse, include_in_schema=False)
    def on_demand(kind: Kind, at: Annotated[str, Query(max_length=100)] = "") -> str:
        from ..reports.report import make_report

        now_ns = time.time_ns()
        try:
            period = calendar.chosen(kind, at, now_ns)
        except InputError as error:
            raise HTTPException(422, f"at: {error}") from None
        return make_report(site, data, calendar, period, hub, now_ns).page

    return router
