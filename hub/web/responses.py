"""What the routes send."""

import logging
from typing import Any

from fastapi import Request, Response
from fastapi.responses import JSONResponse
from pydantic_core import to_json

from ...core.times import format_time

_log = logging.getLogger(__name__)


def json_response(value: Any, headers: dict[str, str] | None = None) -> Response:
    """Several times as fast as FastAPI's own encoding. NaN becomes null."""
    body = to_json(value, inf_nan_mode="null")
    return Response(body, headers=headers, media_type="application/json")


def unavailable(request: Request, error: Exception) -> Response:
    _log.error("%s: %s", request.url.path, error)
    return JSONResponse({"detail": f"The hub can't use its data: {error}"}, 503)


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def next_page(request: Request, cursor: str) -> dict[str, str]:
    """The Link header. It is relative, so it holds behind a proxy."""
    url = request.url.include_query_params(cursor=cursor)
    return {"Link": f'<{url.path}?{url.query}>; rel="next"'}


def optional_time(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns)
