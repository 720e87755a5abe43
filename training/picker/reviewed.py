"""A site's reviewed picks with their waveforms, event by event, oldest first."""

import logging
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...core.blocks import Trace
from ...core.errors import InputError
from ...core.events import Arrival, EventType
from ...core.pick_file import read_picks
from ...core.picks import Pick
from ...core.site import Site
from ...core.times import to_ns
from ...firmware_bridge.assembler import blocks_of
from ...firmware_bridge.file_index import scan_files
from ...hub.catalog.catalog import Catalog
from ...hub.catalog.event_index import PROGRAMS
from ...node.neural.features import step_of
from ...node.neural.looks import slots_of
from ...node.scales import MAX_RATE_HZ, MIN_RATE_HZ, scales_for
from ...node.sensors import group_sensors
from .examples import WINDOW_STEPS
from .scenes import Scene

_log = logging.getLogger(__name__)

_FEWEST_EVENTS = 20
MOST_EVENTS = 500
"""Of more, the newest are used."""
_MARGIN_S = 15.0
_SHORTEST_PAUSE_S = 0.2
_S_OVER_P_TIME = 1.8

Reviewed = list[Scene]
"""One event: a scene for each sensor that was picked, or that recorded an event typed as noise."""


def from_catalog(folder: Path, site: Site) -> list[Reviewed]:
    """The events whose newest solution a person made. Raises `InputError`."""
    events = []
    with Catalog.open(folder) as catalog:
        reviewed = (e for e in catalog.events.standing() if e.solution.author not in PROGRAMS)
        for event in deque(reviewed, MOST_EVENTS):
            arrivals = event.solution.origin.arrivals
            noise = event.solution.event_type == EventType.NOISE
            scenes: Reviewed = []
            for station, traces in catalog.waveform_files.read(event.id).items():
                own = [a for a in arrivals if a.pick.station == station]
                picks = [
                    Pick(station, a.phase, a.pick.time_ns) for a in own if a.phase and _vouched(a)
                ]
                scenes += _scenes(traces, picks, site, noise)
            events.append(scenes)
    return [scenes for scenes in events if scenes]


def from_files(picks_file: Path, paths: Sequence[Path], site: Site) -> list[Reviewed]:
    """Picks that follow each other closely count as one event. Raises `InputError`."""
    picks = sorted((_as_listed(p, site) for p in read_picks(picks_file)), key=lambda p: p.time_ns)
    index = scan_files(paths, lambda done, total: None)
    problems = dict(index.skipped)
    pause_ns = to_ns(max(_S_OVER_P_TIME * site.crossing_s, _SHORTEST_PAUSE_S))
    times = [pick.time_ns for pick in picks]
    # An event's record ends half way to the next, so that none is on both sides of the test.
    borders = [(a + b) // 2 for a, b in pairwise(times) if b - a > pause_ns]
    events, unmatched = [], 0
    for start_ns, end_ns in list(pairwise([-(2**62), *borders, 2**63]))[-MOST_EVENTS:]:
        group = picks[bisect_left(times, start_ns) : bisect_left(times, end_ns)]
        if not group:
            continue
        traces, unread = index.read(
            max(start_ns, group[0].time_ns - to_ns(_MARGIN_S)),
            min(end_ns, group[-1].time_ns + to_ns(_MARGIN_S)),
        )
        problems.update(unread)
        scenes = []
        for code in sorted({pick.station for pick in group}):
            own = [pick for pick in group if pick.station == code]
            found = list(_scenes((t for t in traces if _code_of(t, site) == code), own, site))
            unmatched += 0 if found else len(own)
            scenes += found
        events.append(scenes)
    for path, reason in problems.items():
        _log.warning("%s: %s", path, reason)
    if unmatched:
        _log.warning(
            "%s: %d picks are left out, as their station has no P pick or no waveform then.",
            *(picks_file, unmatched),
        )
    return [scenes for scenes in events if scenes]


def check_enough(events: list[Reviewed], source: Path) -> None:
    if len(events) < _FEWEST_EVENTS:
        raise InputError(
            f"{source}: only {len(events)} reviewed events have P picks and waveforms. "
            f"Review at least {_FEWEST_EVENTS}."
        )


def _vouched(arrival: Arrival) -> bool:
    """It located the event, or a person placed it, which leaves it with no probability."""
    return arrival.used or (arrival.phase == "S" and arrival.pick.probability is None)


def _as_listed(pick: Pick, site: Site) -> Pick:
    """A spreadsheet may have changed a code's case, or dropped its leading zeros."""
    station = site.stations.named(pick.station)
    return replace(pick, station=station.code) if station else pick


def _code_of(trace: Trace, site: Site) -> str:
    station = site.stations.of_sensor(trace.stream.sensor)
    return station.code if station else trace.stream.station


def _scenes(
    traces: Iterable[Trace], picks: list[Pick], site: Site, noise: bool = False
) -> Iterator[Scene]:
    for block in blocks_of(traces):
        if not block.stamp or not MIN_RATE_HZ <= block.rate_hz <= MAX_RATE_HZ:
            continue
        scales = scales_for(block.rate_hz, site.settings.trigger, site.crossing_s)
        window, count = WINDOW_STEPS * step_of(scales), block.samples.shape[1]
        placed = [
            (p.phase, (p.time_ns - block.stamp.time_ns) * 1e-9 * block.rate_hz) for p in picks
        ]
        inside = [(phase, sample) for phase, sample in placed if 0 <= sample < count]
        if not any(phase == "P" for phase, _ in inside):
            continue
        first = max(int(min(sample for _, sample in inside)) - window, 0)
        stop = min(int(max(sample for _, sample in inside)) + window, count)
        # Windows may reach past either end of the record.
        samples = np.full((3, stop - first + 2 * window), np.nan, np.float32)
        sensor = group_sensors(block.streams, lambda _: "any")[0]
        for slot, row in slots_of(sensor).items():
            samples[slot, window:-window] = block.samples[row, first:stop]
        scene = Scene(samples, scales=scales)
        if not noise:
            for phase, sample in inside:
                (scene.p if phase == "P" else scene.s).append((sample - first + window, 1.0))
            if len(scene.s) < len(scene.p):
                scene.s_unknown_from = scene.p[0][0] + scales.sta
        yield scene
