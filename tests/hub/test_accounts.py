"""Accounts, roles, throttling and cross-site requests. No test here opens a socket."""

import stat
import time

import pytest
from fastapi import HTTPException

from minequake.core.errors import InputError
from minequake.core.settings import load_settings
from minequake.hub import accounts as accounts_module
from minequake.hub.accounts import ACCOUNTS_FILE, Accounts, check_exposure
from minequake.hub.settings import HubSettings, WebSettings
from minequake.hub.web.logins import Logins
from support.commands import minequake, refusal
from support.hubs import client_of, hub_files

PASSWORD = "pit prop żółw"
EXPOSED = WebSettings(host="hub.invalid")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(accounts_module, "_SCRYPT_COST", (16, 8, 1))
    files = hub_files(tmp_path)
    with Accounts.open(files.data, create=True) as accounts:
        accounts.put("control", "viewer", PASSWORD)
        accounts.put("Engineer", "reviewer", PASSWORD)
    return files


def review(client, **options):
    version = client.get("/api/events/1", auth=("control", PASSWORD)).json()["version"]
    return client.post("/api/events/1/review", json={"version": version, "name": "x"}, **options)


def test_the_command_adds_lists_and_removes(tmp_path):
    files = hub_files(tmp_path, False)
    added = minequake(
        "user", "add", files.hub, "=eng", "--role", "reviewer", input=f"{PASSWORD}\r\n"
    )
    assert added.returncode == 0
    assert minequake("user", "list", files.hub).stdout == "name,role\n'=eng,reviewer\n"
    stored = files.data / ACCOUNTS_FILE
    assert PASSWORD.encode() not in stored.read_bytes()
    assert stat.S_IMODE(stored.stat().st_mode) == 0o600
    with Accounts.open(files.data) as accounts:
        assert Logins().check(accounts, "=ENG", PASSWORD, "here").role == "reviewer"
    assert "None is left" in minequake("user", "remove", files.hub, "=eng").stderr
    assert "no account" in refusal("user", "remove", files.hub, "=eng")


@pytest.mark.parametrize(
    ("name", "password"),
    [("a:b", PASSWORD), ("automatic", PASSWORD), (" ", PASSWORD), ("a", "short")],
)
def test_a_bad_name_or_password_is_refused(tmp_path, name, password):
    with Accounts.open(tmp_path, create=True) as accounts:
        with pytest.raises(InputError):
            accounts.put(name, "viewer", password)
        assert not accounts.any()


def test_every_route_needs_a_login_and_programs_may_use_basic(files):
    client = client_of(files)
    paths = client.get("/api/openapi.json", auth=("control", PASSWORD)).json()["paths"]
    for path in (*paths, "/", "/view/live", "/metrics", "/reports/", "/fdsnws/event/1/query"):
        assert client.get(path).headers["WWW-Authenticate"].startswith("Basic"), path
    page = client.get("/map?a=1", headers={"Accept": "text/html"}, follow_redirects=False)
    assert page.headers["Location"] == "/login?next=/map%3Fa%3D1"
    assert client.get("/metrics", auth=("control", PASSWORD)).is_success
    assert client.get("/metrics", auth=("control", "wrong")).status_code == 401
    assert review(client, auth=("control", PASSWORD)).status_code == 403
    assert review(client, auth=("engineer", PASSWORD)).json()["author"] == "Engineer"


def test_a_session_ends_with_logout_or_a_new_password(files):
    client = client_of(files)
    for end in ("logout", "password"):
        cookie = client.post("/login", json={"name": "control", "password": PASSWORD}).headers
        assert "HttpOnly" in cookie["Set-Cookie"]
        kept = {"Cookie": cookie["Set-Cookie"].split(";")[0]}
        assert client.get("/api/status", headers=kept).is_success
        assert client.get(
            "/api/status", auth=("control", PASSWORD), headers={"Cookie": ""}
        ).is_success
        if end == "logout":
            client.post("/logout", json={})
        else:
            with Accounts.open(files.data) as accounts:
                accounts.put("control", "viewer", "another password")
        assert client.get("/api/status", headers=kept).status_code == 401
    assert client.get("/api/status", auth=("control", PASSWORD)).status_code == 401


def test_a_screen_that_is_left_on_stays_logged_in_and_an_idle_one_does_not(files, monkeypatch):
    client, now_s = client_of(files), [time.time()]
    monkeypatch.setattr(time, "time", lambda: now_s[0])
    client.post("/login", json={"name": "control", "password": PASSWORD})
    for _ in range(20):
        now_s[0] += 29 * 86_400
        assert client.get("/api/status").is_success
    kept = {"Cookie": "=".join(*client.cookies.items())}
    now_s[0] += 31 * 86_400
    assert client.get("/api/status", headers=kept).status_code == 401


def test_another_sites_page_can_change_nothing(files):
    client = client_of(files)
    client.post("/login", json={"name": "engineer", "password": PASSWORD})
    for headers in ({"Origin": "http://other.invalid"}, {"Sec-Fetch-Site": "same-site"}):
        assert review(client, headers=headers).status_code == 403
    assert review(client, headers={"Content-Type": "text/plain"}).status_code == 415
    assert client.get("/api/events/1").json()["author"] == "automatic"
    assert review(client, headers={"Origin": files.url}).is_success


def test_guessing_is_throttled_for_a_while_and_from_that_machine(files):
    now_s = [0.0]
    logins = Logins(lambda: now_s[0])
    with Accounts.open(files.data) as accounts:
        assert not any(logins.check(accounts, "control", f"{n}", "one") for n in range(5))
        with pytest.raises(HTTPException, match="429"):
            logins.check(accounts, "CONTROL", PASSWORD, "one")
        assert logins.check(accounts, "control", PASSWORD, "other")
        now_s[0] = 301
        assert logins.check(accounts, "control", PASSWORD, "one")
    client = client_of(files)
    answers = [client.get("/api/status", auth=("nobody", "guess")) for _ in range(6)]
    assert [answer.status_code for answer in answers] == [401] * 5 + [429]


def test_with_no_accounts_only_this_machine_is_served(files):
    settings = load_settings(files.hub, HubSettings).model_copy(update={"web": EXPOSED})
    local, exposed = client_of(files), client_of(files, web=EXPOSED)
    check_exposure(files.hub, settings)
    with Accounts.open(files.data) as accounts:
        for account in accounts.all():
            accounts.remove(account.name)
    with pytest.raises(InputError, match="minequake user add"):
        check_exposure(files.hub, settings)
    assert exposed.get("/api/status").status_code == 401
    assert local.get("/api/status").is_success
    assert local.get("/api/status", headers={"Host": "other.invalid"}).status_code == 400
