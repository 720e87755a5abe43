"""Events as the JSON that the pages and other programs read."""

from collections.abc import Sequence
from typing import Any

from ...core.event_table import event_row
from ...core.events import Event, Origin
from ...core.times import format_time
from ..catalog.catalog import Catalog
from ..catalog.events import Version
from ..relocation import is_offered

Row = dict[str, Any]


def event_json(event: Event) -> Row:
    return {**event_row(event), "version": event.version, "author": event.solution.author}


class EventRows:
    """A version never changes, so its row is made once."""

    def __init__(self) -> None:
        self._made: dict[tuple[int, int], Row] = {}
        self._longest_list = 100

    def of(self, catalog: Catalog, versions: Sequence[tuple[int, int]]) -> list[Row]:
        """By each event's id and version."""
        self._longest_list = max(self._longest_list, len(versions))
        made = self._made = self._made if len(self._made) < 2 * self._longest_list else {}
        for event in catalog.events.at_versions([key for key in versions if key not in made]):
            made[event.id, event.version] = event_json(event)
        return [made[key] for key in versions]


def arrival_rows(origin: Origin) -> list[Row]:
    return [
        {
            "station": arrival.pick.station,
            "phase": arrival.phase,
            "time": format_time(arrival.pick.time_ns),
            "time_quality": arrival.pick.time_quality,
            "residual_ms": arrival.residual_s and round(1000 * arrival.residual_s, 2),
            "used": arrival.used,
            "use": is_offered(arrival),
            "note": arrival.note,
        }
        for arrival in origin.arrivals
    ]


def event_detail(event: Event, versions: Sequence[Version]) -> Row:
    return {
        **event_json(event),
        "arrivals": arrival_rows(event.solution.origin),
        "versions": [
            {
                **event_json(Event(event.id, version.number, version.solution)),
                "created": format_time(version.created_ns),
                "type_reason": version.solution.type_reason,
            }
            for version in versions
        ],
    }
