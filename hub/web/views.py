"""The catalog's values as the JSON that the page and other programs read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.blocks import Trace
from ...core.event_table import event_row
from ...core.events import Event, Origin
from ...core.site import Site
from ...core.times import format_time
from ..catalog.events import Version
from ..catalog.nodes import NodeState

_MOST_POINTS = 3000
_MOST_STATIONS = 60


def event_detail(event: Event, versions: Sequence[Version]) -> dict[str, Any]:
    origin = event.solution.origin
    return {
        **event_row(event),
        "version": event.version,
        "arrivals": [
            {
                "station": arrival.pick.station,
                "phase": arrival.phase,
                "time": format_time(arrival.pick.time_ns),
                "time_quality": arrival.pick.time_quality,
                "residual_ms": arrival.residual_s and round(1000 * arrival.residual_s, 2),
                "used": arrival.used,
                "note": arrival.note,
            }
            for arrival in origin.arrivals
        ],
        "versions": [
            {
                **event_row(Event(event.id, version.number, version.solution)),
                "version": version.number,
                "author": version.solution.author,
                "created": format_time(version.created_ns),
            }
            for version in versions
        ],
    }


def node_status(node: NodeState, now_ns: int) -> dict[str, Any]:
    health = node.health
    problems: list[str] = []
    if health:
        problems += health.flags
        problems += [f"{s.name}: {s.problem}" for s in health.sources if s.problem]
        problems += [f"{channel.stream} is dead" for channel in health.channels if channel.dead]
    return {
        "name": node.name,
        "silent": node.is_silent(now_ns),
        "last_heard": format_time(node.heard_ns),
        "complete_until": node.complete_until_ns and format_time(node.complete_until_ns),
        "backlog": node.backlog,
        "stations": node.stations,
        "problems": problems,
    }


def waveform_view(
    site: Site, origin: Origin, waveforms: Mapping[str, Sequence[Trace]]
) -> list[dict[str, Any]]:
    """The nearest stations' records, scaled to +-1, with times in seconds after the origin."""
    distances_m = {
        station.code: math.dist((station.x, station.y, station.z), (origin.x, origin.y, origin.z))
        for station in site.stations
        if station.code in waveforms
    }
    view = []
    for code in sorted(distances_m, key=distances_m.__getitem__)[:_MOST_STATIONS]:
        centred = [trace.samples - np.median(trace.samples) for trace in waveforms[code]]
        peak = max(float(np.abs(samples).max()) for samples in centred) or 1.0
        picks = [
            {"phase": a.phase, "time_s": (a.pick.time_ns - origin.time_ns) * 1e-9, "used": a.used}
            for a in origin.arrivals
            if a.pick.station == code and a.phase
        ]
        traces = [
            _thinned(trace, samples / peak, origin.time_ns)
            for trace, samples in zip(waveforms[code], centred, strict=True)
        ]
        view.append(
            {
                "station": code,
                "distance_m": round(distances_m[code]),
                "picks": picks,
                "traces": traces,
            }
        )
    return view


def _thinned(trace: Trace, samples: Any, origin_ns: int) -> dict[str, Any]:
    """A long record keeps each stretch's lowest and highest value, so no peak is lost."""
    step = math.ceil(len(samples) / _MOST_POINTS)
    if step > 1:
        starts = np.arange(0, len(samples), 2 * step)
        extremes = (np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts))
        samples = np.column_stack(extremes).ravel()
    return {
        "component": trace.stream.component,
        "start_s": (trace.start_ns - origin_ns) * 1e-9,
        "step_s": step / trace.rate_hz,
        "values": np.round(samples.astype(float), 3).tolist(),
    }
