"""The addresses of the three FDSN web services, and their descriptions and errors."""

import importlib
import threading
import time
from collections.abc import Iterable
from http import HTTPStatus
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element, SubElement, tostring

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse

from ...core.errors import InputError
from ...core.site import Site
from ...core.times import format_time
from .fdsn_query import MAX_BODY_BYTES, FdsnError, Parameter, read_bulk, read_query

Service = Literal["event", "station", "dataselect"]
_VERSIONS = {"event": "1.2.0", "station": "1.1.0", "dataselect": "1.1.0"}
_MEDIA = {"xml": "application/xml", "text": "text/plain", "miniseed": "application/vnd.fdsn.mseed"}
_AT_ONCE = 4
"""Queries share their process with the pages, which must stay quick."""


def _module(service: Service) -> Any:
    """Each has `PARAMETERS` and `answer`, and is loaded at its first use."""
    return importlib.import_module(f".fdsn_{service}", __package__)


def fdsn_routes(site: Site, data: Path) -> APIRouter:
    router = APIRouter(prefix="/fdsnws", include_in_schema=False)
    room = threading.BoundedSemaphore(_AT_ONCE)

    def respond(service: Service, request: Request, body: bytes | None) -> Response:
        module = _module(service)
        if body is None:
            queries = [read_query(request.query_params.multi_items(), module.PARAMETERS)]
        else:
            queries = read_bulk(body, module.PARAMETERS)
        if not room.acquire(blocking=False):
            raise FdsnError(429, f"The hub answers {_AT_ONCE} queries at once. Try again.")
        try:
            content = module.answer(site, data, queries)
        except InputError as error:
            raise FdsnError(500, str(error)) from None
        finally:
            room.release()
        if content:
            return Response(content, media_type=_MEDIA[queries[0]["format"]])
        if queries[0]["nodata"] == "404":
            raise FdsnError(404, "No data matches the request.")
        return Response(status_code=204)

    @router.api_route("/{service}/1/query", methods=["GET", "POST"])
    async def query(service: Service, request: Request) -> Response:
        try:
            body = await _body(service, request) if request.method == "POST" else None
            return await run_in_threadpool(respond, service, request, body)
        except FdsnError as error:
            return PlainTextResponse(
                f"Error {error.status}: {HTTPStatus(error.status).phrase}\n\n{error}\n\n"
                f"Usage details are available from /fdsnws/{service}/1/application.wadl\n\n"
                f"Request:\n{str(request.url)[:2000]}\n\n"
                f"Request Submitted:\n{format_time(time.time_ns())}\n\n"
                f"Service version:\n{_VERSIONS[service]}\n",
                error.status,
            )

    @router.get("/{service}/1/version", response_class=PlainTextResponse)
    def version(service: Service) -> str:
        return _VERSIONS[service]

    @router.get("/{service}/1/application.wadl")
    def description(service: Service) -> Response:
        return Response(_wadl(service, _module(service).PARAMETERS), media_type=_MEDIA["xml"])

    @router.get("/event/1/catalogs")
    def catalogs() -> Response:
        return Response(
            "<Catalogs><Catalog>minequake</Catalog></Catalogs>", media_type=_MEDIA["xml"]
        )

    return router


async def _body(service: Service, request: Request) -> bytes:
    if service == "event":
        raise FdsnError(405, "Ask the event service with GET.")
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > MAX_BODY_BYTES:
            raise FdsnError(413, f"The body is over {MAX_BODY_BYTES:,} bytes. Split the request.")
    return body


def _wadl(service: Service, parameters: Iterable[Parameter]) -> bytes:
    spaces = {
        "xmlns": "http://wadl.dev.java.net/2009/02",
        "xmlns:xs": "http://www.w3.org/2001/XMLSchema",
    }
    root = Element("application", spaces)
    # ObsPy knows a service by a word in this address, so a host's name could mislead it.
    resources = SubElement(root, "resources", base=f"/fdsnws/{service}/1/")
    resource = SubElement(resources, "resource", path="query")
    request = SubElement(SubElement(resource, "method", name="GET", id="query"), "request")
    for each in parameters:
        SubElement(request, "param", name=each.name, style="query", type=f"xs:{each.schema_type}")
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
