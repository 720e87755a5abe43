"""The pages in Chromium, on a real hub."""

import os
import resource
import signal
import socket
import time

import httpx
import pytest

from minequake.hub.accounts import Accounts
from minequake.hub.alerts.store import AlarmStore
from support.browser import watched_page
from support.commands import daemon, eventually, refusal
from support.hubs import NAME, ZONE, hub_files, serving

PASSWORD = "pit prop 1234"


def assert_clean(page, files):
    assert page.errors == []
    assert all(url.startswith((files.url, "data:")) for url in page.requested)


def get(files, path, **options):
    return httpx.get(files.url + path, trust_env=False, timeout=60, **options).json()


def raise_alarm(files):
    now_ns = time.time_ns()
    with AlarmStore.open(files.data) as store:
        store.add("test", "state", "surface-2", now_ns, now_ns, f"{ZONE} is high", "Why")


def test_the_control_room_follows_events_live_and_says_when_it_is_blind(tmp_path):
    files = hub_files(tmp_path, processed=False)
    with watched_page() as page:
        with serving(files) as hub:
            page.goto(files.url)
            warning = page.locator("#warning")
            warning.get_by_text("No node has connected").wait_for()
            assert (page.inner_text("h1"), page.inner_text(".zone.unknown h3")) == (NAME, ZONE)
            with daemon("node", "run", files.node):
                # The site's clocks are 5:30 ahead of UTC.
                page.locator("#events").get_by_text("2024-01-01 05:30:07").wait_for()
            page.get_by_text("<i>north: silent").wait_for()
            warning.get_by_text("No data from <i>north").wait_for()
            assert "in use by another hub" in refusal("hub", "run", files.hub)
            os.kill(hub.pid, signal.SIGSTOP)
            try:
                warning.get_by_text("The hub has stopped taking in data").wait_for()
            finally:
                os.kill(hub.pid, signal.SIGCONT)
            assert_clean(page, files)
        warning.get_by_text("The hub is not answering").wait_for()
        assert page.title().startswith("NOT MONITORED")
        assert "Unknown" in page.inner_text("#network")


def test_a_dragged_pick_moves_the_event_and_a_conflict_loses_no_edit(tmp_path):
    files = hub_files(tmp_path)
    with serving(files, "pages"), watched_page() as page:
        before = get(files, "/api/events/2")
        page.goto(f"{files.url}/review")
        page.locator("#title").get_by_text("Event 2").wait_for()
        records = page.locator("#waveforms .rows canvas").last

        def nearest_p_pick():
            """The pointer's shape tells where it is, once the records have been drawn."""
            box = records.bounding_box()
            for x in range(int(box["x"]) + 104, int(box["x"] + box["width"]), 5) if box else ():
                page.mouse.move(x, box["y"] + 20)
                if records.evaluate("canvas => canvas.style.cursor") == "ew-resize":
                    return x, box["y"] + 20
            return None

        eventually(nearest_p_pick)
        # The first find may be of a view that was still being laid out.
        x, y = eventually(nearest_p_pick)
        page.mouse.down()
        page.mouse.move(x - 30, y, steps=3)
        page.mouse.up()
        moves_m = float(page.get_by_text("It moves").inner_text().split()[2])
        assert moves_m > 2
        assert get(files, "/api/events/2") == before

        other = {"version": before["version"], "name": "night shift", "type": "noise"}
        httpx.post(f"{files.url}/api/events/2/review", json=other, trust_env=False, timeout=60)
        page.keyboard.press("2")
        page.fill("#name", "day shift")
        page.fill("#comment", "<b>late onset</b>")
        page.keyboard.press("Enter")
        page.locator("#conflict").get_by_text("night shift").wait_for()
        assert "409" in page.errors.pop()
        page.click("#mine")
        page.locator("#versions").get_by_text("<b>late onset</b>").wait_for()
        after = get(files, "/api/events/2")
        assert [v["author"] for v in after["versions"][-2:]] == ["night shift", "day shift"]
        assert after["type"] == "blast"
        moved_m = sum((after[axis] - before[axis]) ** 2 for axis in "xyz") ** 0.5
        assert moved_m == pytest.approx(moves_m, abs=0.2)

        page.keyboard.press("j")
        page.locator("#title").get_by_text("Event 1").wait_for()
        used = get(files, "/api/events/1")["picks"]
        for key in ("ArrowDown", "Delete", "Control+s"):
            page.keyboard.press(key)
        page.get_by_text("Saved event 1").wait_for()
        assert get(files, "/api/events/1")["picks"] == used - 1
        assert_clean(page, files)


def test_a_reviewer_logs_in_acknowledges_an_alarm_and_sees_every_page(tmp_path):
    files = hub_files(tmp_path)
    with Accounts.open(files.data, create=True) as accounts:
        accounts.put("engineer", "reviewer", PASSWORD)
    with serving(files, "pages") as pages, watched_page(390, 800) as page:
        page.goto(f"{files.url}/alarms")
        page.fill("#user", "engineer")
        page.fill("#password", "a wrong one")
        page.keyboard.press("Enter")
        page.get_by_text("The name or the password is wrong").wait_for()
        assert "401" in page.errors.pop()
        page.fill("#password", PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_text("There are no alarms").wait_for()
        page.locator("#warning").get_by_text("Alarms are not being checked").wait_for()
        raise_alarm(files)
        page.get_by_text("hub surface-2").wait_for()
        page.get_by_role("button", name="Acknowledge").click()
        page.fill("#comment", "<u>crew withdrawn")
        page.keyboard.press("Enter")
        assert "<u>crew withdrawn" in page.get_by_text("Acknowledged by engineer").inner_text()
        assert get(files, "/api/alarms?open=true", auth=("engineer", PASSWORD)) == []

        page.goto(f"{files.url}/map")
        page.locator('#scene[data-drawn="2"]').wait_for()
        page.get_by_role("button", name="3-D").click()
        page.locator("#until").fill("500")
        page.locator('#scene[data-drawn="1"]').wait_for()
        with page.expect_download() as download:
            page.click("#download")
        assert len(download.value.path().read_text().splitlines()) == 2
        for path, ready in (("hazard", '#charts[data-drawn="2"]'), ("health", "#stations td")):
            page.goto(f"{files.url}/{path}")
            page.locator(ready).first.wait_for()
            assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert_clean(page, files)
        page.click("#logout")
        page.locator("#password").wait_for()

        # As on a full disk, no file can grow.
        resource.prlimit(pages.pid, resource.RLIMIT_FSIZE, (0, 0))
        assert get(files, "/view/live", auth=("engineer", PASSWORD))["alarms"]["open"] == 0


def test_a_busy_port_stops_the_start(tmp_path):
    files = hub_files(tmp_path, processed=False)
    with socket.create_server(("127.0.0.1", files.port)):
        assert f"port {files.port}" in refusal("hub", "run", files.hub)
