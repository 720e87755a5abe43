"""The pages themselves, and logging in and out."""

from collections.abc import Callable
from importlib import metadata, resources
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader
from pydantic import Field

from ...core.links import is_loopback
from ..accounts import LONGEST_PASSWORD, Account, Accounts
from .guard import address_of, cookie_name, session_cookie
from .hub_view import Hub, find_event
from .queries import RowId, Strict

router = APIRouter(include_in_schema=False)

_PAGES = {
    "/": ("control", "Control room"),
    "/map": ("map", "Map"),
    "/review": ("review", "Review"),
    "/hazard": ("hazard", "Hazard"),
    "/health": ("health", "Health"),
    "/alarms": ("alarms", "Alarms"),
}
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"), autoescape=True
)
_TEMPLATES.globals |= {"pages": _PAGES, "plotly_version": metadata.version("plotly")}
_YEAR_S = 365 * 86_400


class Login(Strict):
    name: str = Field(max_length=200)
    password: str = Field(max_length=LONGEST_PASSWORD)


def _render(hub: Hub, request: Request, page: str, title: str) -> HTMLResponse:
    account: Account | None = request.state.account
    template = _TEMPLATES.get_template(f"{page}.html")
    may_edit = not account or account.role == "reviewer"
    return HTMLResponse(
        template.render(
            site=hub.site.settings,
            hub=hub.name,
            page=page,
            title=title,
            account=account,
            may_edit=may_edit,
        )
    )


def _route_for(page: str, title: str) -> Callable[..., HTMLResponse]:
    def route(hub: Hub, request: Request) -> HTMLResponse:
        return _render(hub, request, page, title)

    return route


for _path, _names in _PAGES.items():
    router.get(_path)(_route_for(*_names))


@router.get("/review/{event_id}")
def review(hub: Hub, request: Request, event_id: RowId) -> HTMLResponse:
    with hub.catalog() as catalog:
        find_event(catalog, event_id)
    return _render(hub, request, *_PAGES["/review"])


@router.get("/static/plotly.min.js")
def plotly() -> FileResponse:
    """Pages add the version to its address, so it can be kept for good."""
    path = str(resources.files("plotly") / "package_data" / "plotly.min.js")
    return FileResponse(path, headers={"Cache-Control": f"max-age={_YEAR_S}, immutable"})


@router.get("/login")
def login_page(hub: Hub, request: Request) -> Response:
    with Accounts.open(hub.settings.data) as accounts:
        if not accounts.any() and is_loopback(hub.settings.web.host):
            return RedirectResponse("/", 303)
    return _render(hub, request, "login", "Log in")


@router.post("/login")
def login(hub: Hub, request: Request, given: Login) -> Response:
    with Accounts.open(hub.settings.data) as accounts:
        account = hub.logins.check(accounts, given.name, given.password, address_of(request))
        if not account:
            raise HTTPException(401, "The name or the password is wrong.")
        token = accounts.start_session(account)
    cookie = {"Set-Cookie": session_cookie(request, token)}
    return JSONResponse({"name": account.name, "role": account.role}, headers=cookie)


@router.post("/logout")
def logout(hub: Hub, request: Request) -> Response:
    with Accounts.open(hub.settings.data) as accounts:
        accounts.end_session(request.cookies.get(cookie_name(request), ""))
    response = JSONResponse({})
    response.delete_cookie(cookie_name(request))
    return response
