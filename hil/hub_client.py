"""The hub's results, read over HTTP as any other program would read them."""

import http.client
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ..core.times import from_datetime

MAX_EVENTS = 10_000
_TIMEOUT_S = 10.0
_GOOD_TIME = ("locked", "stated")


@dataclass(frozen=True, slots=True)
class Reported:
    """An event of the hub's catalog."""

    id: int
    time_ns: int
    position: tuple[float, float, float]
    energy_j: float | None = None
    version: int = 1


class HubClient:
    """Each question is answered with None while the hub is away."""

    def __init__(self, port: int) -> None:
        self._port = port
        self.url = f"http://127.0.0.1:{port}/"

    def events(self, limit: int = MAX_EVENTS) -> list[Reported] | None:
        """Newest first, without those that the hub has retracted or could give no point."""
        if (rows := self._get(f"/api/events?limit={limit}")) is None:
            return None
        return [
            Reported(r["id"], _ns(r["time"]), (r["x"], r["y"], r["z"]), r["energy_j"], r["version"])
            for r in rows
            if r["type"] != "retracted" and r["x"] is not None
        ]

    def nodes(self) -> dict[str, int | None] | None:
        """By node, the time before which the hub has all its picks."""
        if (status := self._get("/api/status")) is None:
            return None
        times = {node["name"]: node["complete_until"] for node in status["nodes"]}
        return {name: _ns(text) if text else None for name, text in times.items()}

    def complaints(self) -> list[str]:
        """What the banner and the health page show as wrong. Each names what it is about."""
        status, health = self._get("/api/status"), self._get("/api/health")
        if status is None or health is None:
            return ["hub: it does not answer"]
        # The banner's own words change with each station, and would pass for news of the others.
        found = ["hub: monitoring is out"] if status["monitoring"]["state"] == "blind" else []
        for node in health["nodes"]:
            problems = ["it is silent"] if node["silent"] else node["problems"]
            found += [f"{node['name']}: {problem}" for problem in problems]
            for channel in node["channels"]:
                signs = {
                    "is clipping": channel["clipped"],
                    f"has {channel['time_quality']} time": channel["time_quality"]
                    not in _GOOD_TIME,
                    f"has gaps: {channel['gaps_24h']}": channel["gaps_24h"],
                }
                found += [f"{channel['stream']} {sign}" for sign, shows in signs.items() if shows]
        for station in health["stations"]:
            warning = (station["residuals"] or {}).get("warning")
            if sign := warning if station["delivering"] else "no data":
                found.append(f"{station['station']}: {sign}")
        return found

    def _get(self, path: str) -> Any:
        # Unlike urllib, http.client takes no proxy from the environment.
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=_TIMEOUT_S)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return json.load(response) if response.status == 200 else None
        except (OSError, ValueError, http.client.HTTPException):
            return None
        finally:
            connection.close()


def _ns(text: str) -> int:
    return from_datetime(datetime.fromisoformat(text))
