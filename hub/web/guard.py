"""What every request passes first: its size, where it comes from, and who sends it."""

import base64
import sqlite3
from pathlib import Path
from urllib.parse import quote

from fastapi import HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...core.errors import InputError
from ...core.links import is_loopback
from ..accounts import SESSION_S, Account, Accounts, person_name
from .logins import Logins
from .queries import refusal
from .responses import unavailable

_LONGEST_QUERY, _LONGEST_BODY = 4096, 1_000_000
_LOGIN = "/login"
_FOR_PROGRAMS = ("/api/", "/view/", "/fdsnws/", "/metrics")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def cookie_name(request: Request) -> str:
    """Browsers share cookies among a machine's ports, and it may run two hubs."""
    _, port = request.scope.get("server") or ("", 0)
    return f"minequake_{port}"


def session_cookie(request: Request, token: str) -> str:
    """For Set-Cookie. It is sent again as the session is renewed, so a screen stays logged in."""
    secure = "; Secure" * (request.scope["scheme"] == "https")
    rules = f"Max-Age={SESSION_S}; Path=/; HttpOnly; SameSite=Lax{secure}"
    return f"{cookie_name(request)}={token}; {rules}"


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def require_reviewer(request: Request) -> None:
    account: Account | None = request.state.account
    if account and account.role != "reviewer":
        raise HTTPException(403, "A viewer can't change anything. Log in as a reviewer.")


def author_of(request: Request, typed: str) -> str:
    """The reviewer who is logged in, or on a hub with no accounts the name that was typed."""
    require_reviewer(request)
    try:
        return str(request.state.account.name) if request.state.account else person_name(typed)
    except InputError as error:
        raise refusal("name", str(error), "body") from None


class Guard:
    """Sets `request.state.account`, which is None only where no login is needed."""

    def __init__(self, app: ASGIApp, data: Path, host: str, logins: Logins) -> None:
        self._app, self._data, self._logins = app, data, logins
        self._exposed = not is_loopback(host)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in (_HEADERS | request.state.headers).items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        request.state.account, request.state.headers = None, {}
        try:
            _check_size(request)
            _check_origin(request)
            answer = await run_in_threadpool(self._identify, request)
        except HTTPException as error:
            answer = JSONResponse({"detail": error.detail}, error.status_code, error.headers)
        except (InputError, sqlite3.Error) as error:
            answer = unavailable(request, error)
        await (self._app if answer is None else answer)(scope, receive, send_with_headers)

    def _identify(self, request: Request) -> Response | None:
        path, headers = request.scope["path"], request.headers
        if path.startswith("/static/"):
            return None
        with Accounts.open(self._data) as accounts:
            if not self._exposed and not accounts.any():
                # A page of another site can point its own name at loopback, but can't hide it.
                host = headers.get("host", "")
                if not is_loopback(host[1:].split("]")[0] if "]" in host else host.split(":")[0]):
                    raise HTTPException(400, "With no accounts, the Host must be 127.0.0.1.")
                return None
            token = request.cookies.get(cookie_name(request), "")
            account, renewed = accounts.of_session(token)
            if renewed:
                request.state.headers["Set-Cookie"] = session_cookie(request, token)
            if not account and (given := _basic(headers.get("authorization", ""))):
                account = self._logins.check(accounts, *given, address_of(request))
        request.state.account = account
        if account or path == _LOGIN:
            return None
        if not path.startswith(_FOR_PROGRAMS) and "text/html" in headers.get("accept", ""):
            query = request.scope["query_string"].decode("latin-1")
            return RedirectResponse(f"{_LOGIN}?next={quote(path + '?' * bool(query) + query)}", 303)
        # A browser would answer the challenge with a box of its own.
        challenge = {"WWW-Authenticate": 'Basic realm="minequake", charset="UTF-8"'}
        raise HTTPException(
            401,
            "Log in, or send an account's name and password by HTTP Basic.",
            None if "x-requested-with" in headers else challenge,
        )


def _check_size(request: Request) -> None:
    if len(request.scope["query_string"]) > _LONGEST_QUERY:
        raise HTTPException(414, f"The query is over {_LONGEST_QUERY} characters.")
    if "transfer-encoding" in request.headers:
        raise HTTPException(411, "Send the body with a Content-Length.")
    if int(request.headers.get("content-length", 0)) > _LONGEST_BODY:
        raise HTTPException(413, f"The body is over {_LONGEST_BODY:,} bytes.")


def _check_origin(request: Request) -> None:
    """No form can send JSON, and another site's script needs a consent that is never given."""
    headers = request.headers
    # FDSN's POST only reads.
    if request.method in ("GET", "HEAD") or request.scope["path"].startswith("/fdsnws/"):
        return
    if "sec-fetch-site" in headers:
        foreign = headers["sec-fetch-site"] != "same-origin"
    else:
        foreign = "origin" in headers and headers["origin"].split("://")[-1] != headers.get("host")
    if foreign:
        raise HTTPException(403, "A request from another site's page can't change anything.")
    if headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send a JSON body, with Content-Type: application/json.")


def _basic(header: str) -> tuple[str, str] | None:
    scheme, _, coded = header.partition(" ")
    try:
        raw = base64.b64decode(coded) if scheme.lower() == "basic" else b""
    except ValueError:
        return None
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    name, colon, password = text.partition(":")
    return (name, password) if colon else None
