"""The hub's results, read over HTTP as any other program would read them."""

import http.client
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ..core.times import from_datetime

MAX_EVENTS = 10_000
_TIMEOUT_S = 10.0


@dataclass(frozen=True, slots=True)
class Reported:
    """An event of the hub's catalog."""

    id: int
    time_ns: int
    position: tuple[float, float, float]
    energy_j: float | None = None
    version: int = 1


@dataclass(frozen=True, slots=True)
class NodeProgress:
    complete_until_ns: int | None
    backlog: int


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

    def nodes(self) -> dict[str, NodeProgress] | None:
        if (status := self._get("/api/status")) is None:
            return None
        return {
            node["name"]: NodeProgress(
                _ns(node["complete_until"]) if node["complete_until"] else None, node["backlog"]
            )
            for node in status["nodes"]
        }

    def _get(self, path: str) -> Any:
        # Unlike urllib, http.client takes no proxy from the environment.
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=_TIMEOUT_S)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return json.load(response) if response.status == 200 else None
        except (OSError, http.client.HTTPException):
            return None
        finally:
            connection.close()


def _ns(text: str) -> int:
    return from_datetime(datetime.fromisoformat(text))
