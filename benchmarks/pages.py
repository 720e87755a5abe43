"""How quickly the API and the pages answer with a million events, while more arrive.

python benchmarks/pages.py [EVENTS]. It needs Chromium, and about 1 GB of disk.
"""

import os
import shutil
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright
from pydantic import TypeAdapter

from minequake.core.events import Arrival, Origin, Solution
from minequake.core.picks import Pick
from minequake.core.processes import start_child, stop_children
from minequake.core.site import load_site
from minequake.core.sizes import Size
from minequake.core.times import format_time, to_ns
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog

SPAN_NS = to_ns(2 * 365 * 86_400)
WITH_PICKS = 50_000
"""The newest. Older events have no picks, like an imported catalog's."""
READY = {
    "": "#scene[data-drawn]",
    "map": "#scene[data-drawn]:not([data-drawn='0'])",
    "review": "#solution td",
    "hazard": "#outlook p",
    "hazard#first-chart": "#charts .main-svg",
    "health": "#stations td",
    "alarms": "#alarms *",
}


def solutions(mine_codes: list[str], times_ns: list[int], seed: int) -> Iterator[Solution]:
    rng = np.random.default_rng(seed)
    places = rng.normal((500, 100, -220), (150, 80, 20), (len(times_ns), 3)).tolist()
    magnitudes = (rng.exponential(1 / np.log(10), len(times_ns)) - 2).tolist()
    for row, (time_ns, place, magnitude) in enumerate(
        zip(times_ns, places, magnitudes, strict=True)
    ):
        origin = Origin(time_ns, *place, 3, 3, 6, 0.8, grade=("good", "fair", "poor")[row % 3])
        if len(times_ns) - row <= WITH_PICKS:
            picks = (Pick(code, "P", time_ns + 10**8, 0.9, 0.001, snr=9.0) for code in mine_codes)
            arrivals = tuple(Arrival(pick, "P", 0.0004, True) for pick in picks)
            origin = replace(origin, arrivals=arrivals, covariance=(9, 9, 36, 1, 1, 1))
        energy_j = 10 ** (1.8 + 1.9 * magnitude)
        yield Solution(origin, Size(energy_j, magnitude, 1e5 * energy_j))


def fill(data: Path, codes: list[str], count: int) -> None:
    times_ns = time.time_ns() - np.sort(np.random.default_rng(1).integers(0, SPAN_NS, count))[::-1]
    adapter = TypeAdapter(Solution)
    with Catalog.open(data, create=True) as catalog, catalog.transaction():
        for number, each in enumerate(solutions(codes, times_ns.tolist(), 2), 1):
            o, size = each.origin, each.size
            catalog.connection.execute(
                "INSERT INTO events (version, author, type, picks, time_ns, x, y, z, grade,"
                " energy_j, magnitude, moment_nm)"
                " VALUES (1, 'automatic', 'seismic', 0, ?,?,?,?,?,?,?,?)",
                (o.time_ns, o.x, o.y, o.z, o.grade, size.energy_j, size.magnitude, size.moment_nm),
            )
            body = adapter.dump_json(each, exclude_defaults=True).decode()
            catalog.connection.execute(
                "INSERT INTO solutions VALUES (NULL, ?, 1, 'automatic', ?, ?)",
                (number, o.time_ns, body),
            )


def keep_adding(data: Path, codes: list[str], stop: threading.Event) -> None:
    with Catalog.open(data) as catalog:
        while not stop.wait(0.5):
            now_ns = time.time_ns()
            catalog.events.add(next(solutions(codes, [now_ns], now_ns)))


def cost(work: Callable[[], object], processes: Callable[[], list[psutil.Process]]) -> list[float]:
    """Seconds on the clock, and of CPU."""

    def used() -> dict[int, float]:
        seconds = {}
        for process in processes():
            with suppress(psutil.Error):
                seconds[process.pid] = sum(process.cpu_times()[:2])
        return seconds

    before, start = used(), time.perf_counter()
    work()
    wall_s = time.perf_counter() - start
    return [wall_s, sum(cpu_s - before.get(pid, 0) for pid, cpu_s in used().items())]


def time_api(client: httpx.Client, server: psutil.Process, count: int) -> None:
    rng, now_ns = np.random.default_rng(3), time.time_ns()

    def some_time() -> str:
        return format_time(now_ns - int(rng.integers(SPAN_NS)))

    requests: dict[str, Callable[[], str]] = {
        "newest 1,000": lambda: "events",
        "100 before any time": lambda: f"events?limit=100&end={some_time()}",
        "1,000 before any time": lambda: f"events?end={some_time()}",
        "100 by size and grade": lambda: (
            f"events?limit=100&grade=good&min_magnitude={rng.uniform(-2, 3)}"
        ),
        "one event": lambda: f"events/{rng.integers(1, count)}",
        **{name: partial(str, name) for name in ("status", "health", "hazard", "alarms")},
    }
    every = []
    for name, path in requests.items():
        costs = [
            cost(lambda: client.get(f"/api/{path()}").raise_for_status(), lambda: [server])  # noqa: B023
            for _ in range(30)
        ]
        every += costs
        print(f"{name}: 95th percentile (clock, CPU) {np.percentile(costs, 95, axis=0) * 1000} ms")
    print(f"all: 95th percentile (clock, CPU) {np.percentile(every, 95, axis=0) * 1000} ms")


def time_pages(url: str, server: psutil.Process) -> None:
    def visit(page: Page, path: str) -> None:
        page.goto(f"{url}/{path}", wait_until="commit")
        page.locator(READY[path]).first.wait_for(timeout=120_000)

    def processes() -> list[psutil.Process]:
        return [server, *(p for p in psutil.Process().children(True) if "chrom" in p.name())]

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        for path in READY:
            costs = []
            for _ in range(3):
                page.goto("about:blank")
                costs.append(cost(partial(visit, page, path), processes))
            first, median = np.array(costs[0]), np.median(costs, axis=0)
            print(f"/{path}: (clock, CPU) first {first}, median {median} s")
        browser.close()


def main(count: int) -> None:
    np.set_printoptions(precision=2, suppress=True)
    with TemporaryDirectory() as name:
        folder, mine, stop = Path(name), Mine(Scenario()), threading.Event()
        codes = [station.code for station in load_site(mine.write_site(folder)).stations]
        fill(folder / "data", codes, count)
        with (
            socket.create_server(("127.0.0.1", 0)) as one,
            socket.create_server(("127.0.0.1", 0)) as two,
        ):
            port, listen = one.getsockname()[1], two.getsockname()[1]
        file = folder / "hub.toml"
        file.write_text(
            f'site = "site.toml"\nlisten = "tcp://127.0.0.1:{listen}"\nweb.port = {port}\n'
        )
        hub, url = start_child(["hub", "run", str(file)]), f"http://127.0.0.1:{port}"
        adding = threading.Thread(target=keep_adding, args=(folder / "data", codes, stop))
        adding.start()
        try:
            with httpx.Client(base_url=url, trust_env=False, timeout=300) as client:
                while hub.poll() is None:
                    with suppress(httpx.ConnectError):
                        client.get("/view/hazard").raise_for_status()
                        break
                    time.sleep(0.5)
                server = next(
                    p for p in psutil.Process(hub.pid).children() if "pages" in p.cmdline()
                )
                print(f"{count:,} events, read in {sum(server.cpu_times()[:2]):.0f} s of CPU")
                time_api(client, server, count)
            time_pages(url, server)
            print(f"memory {server.memory_info().rss / 1e6:.0f} MB, load {os.getloadavg()[0]:.1f}")
        finally:
            stop.set()
            adding.join()
            stop_children([hub])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
