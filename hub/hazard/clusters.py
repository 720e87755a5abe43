"""Lurka's (2024) method: clusters in space and time, and those with an excess of high energy."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from .cleaning import mappable
from .contingency import Contingency, contingency
from .history import Events
from .ward import ward_labels

CLUSTERS = 20
LURKA_LEVELS_J = (1e3, 1e4, 1e5)
FLAG_RESIDUAL = 2.0
_EVENTS_A_CLUSTER = 20
_LEAST_HIGH_EVENTS = 3


@dataclass(frozen=True)
class Cluster:
    number: int
    """From 1, in order of time."""
    events: int
    x: float
    y: float
    radius_m: float
    """Root mean square, in plan."""
    start_ns: int
    middle_ns: int
    end_ns: int
    """Start and end hold the middle 90% of its events."""
    largest_j: float
    high_residual: float
    """Of the highest energy level."""
    flagged: bool


@dataclass(frozen=True, eq=False)
class Clustering:
    events: Events
    """Those with a position and an energy."""
    number: Ints
    """Each event's cluster."""
    clusters: tuple[Cluster, ...]
    levels_j: tuple[float, ...]
    """Where each energy level but the lowest begins."""
    table: Contingency
    """A row for each level, and a column for each cluster."""
    chains: tuple[tuple[int, ...], ...]


def find_clusters(events: Events, count: int = CLUSTERS) -> Clustering | str:
    """The clusters, or the reason why there are none. Depth is left out, as in the paper."""
    events = events[mappable(events) & np.isfinite(events.energy_j)]
    count = min(count, len(events) // _EVENTS_A_CLUSTER)
    if count < 2:
        needed = 2 * _EVENTS_A_CLUSTER
        return f"{len(events)} events have a position and a size, and clusters need {needed}"
    levels_j = _levels_j(events.energy_j)
    if not levels_j:
        return "the events are nearly all of one size"
    elapsed = (events.time_ns - events.time_ns[0]).astype(float)
    speed = math.sqrt(((events.x.var() + events.y.var()) or 1) / (elapsed.var() or 1))
    labels = ward_labels(np.stack([events.x, events.y, speed * elapsed], 1), count)
    if not labels.any():
        return "the events all have the same position and time"
    labels = np.argsort(np.argsort(np.bincount(labels, elapsed) / np.bincount(labels)))[labels]
    counts = np.zeros((len(levels_j) + 1, labels.max() + 1), np.int64)
    np.add.at(counts, (np.digitize(events.energy_j, levels_j), labels), 1)
    table = contingency(counts)
    clusters = tuple(_describe(events[labels == n], n, table) for n in range(counts.shape[1]))
    return Clustering(events, labels + 1, clusters, levels_j, table, _chains(clusters, speed))


def _levels_j(energy_j: Floats) -> tuple[float, ...]:
    """The paper's, unless this mine's energies leave one nearly empty or the highest crowded."""
    counts = np.bincount(np.digitize(energy_j, LURKA_LEVELS_J), minlength=4)
    if counts.min() >= 5 and counts[-1] <= 0.3 * len(energy_j):
        return LURKA_LEVELS_J
    levels_j: list[float] = []
    for edge_j in (float(f"{each:.0e}") for each in np.quantile(energy_j, [0.5, 0.8, 0.95])):
        below = (energy_j < edge_j) & (energy_j >= max(levels_j, default=0))
        if below.any() and (energy_j >= edge_j).any():
            levels_j.append(edge_j)
    return tuple(levels_j)


def _describe(events: Events, column: int, table: Contingency) -> Cluster:
    start_ns, middle_ns, end_ns = np.quantile(events.time_ns, [0.05, 0.5, 0.95], method="nearest")
    residual = float(table.residuals[-1, column])
    flagged = residual > FLAG_RESIDUAL and table.counts[-1, column] >= _LEAST_HIGH_EVENTS
    return Cluster(
        *(column + 1, len(events), float(events.x.mean()), float(events.y.mean())),
        math.sqrt(events.x.var() + events.y.var()),
        *(int(start_ns), int(middle_ns), int(end_ns)),
        *(float(events.energy_j.max()), residual, bool(flagged)),
    )


def _chains(clusters: tuple[Cluster, ...], speed: float) -> tuple[tuple[int, ...], ...]:
    """A cluster follows one whose radius meets its own, with a gap under half the shorter one.

    The closest pairs are linked first, and each cluster gets one link each way at most.
    """
    pairs = []
    for row, first in enumerate(clusters):
        for second in clusters[row + 1 :]:
            apart_m = math.hypot(first.x - second.x, first.y - second.y)
            length_ns = min(first.end_ns - first.start_ns, second.end_ns - second.start_ns)
            soon = second.start_ns - first.end_ns <= length_ns / 2
            if soon and apart_m <= first.radius_m + second.radius_m:
                step_m = speed * (second.middle_ns - first.middle_ns)
                pairs.append((math.hypot(apart_m, step_m), first.number, second.number))
    follower: dict[int, int] = {}
    for _, earlier, later in sorted(pairs):
        if earlier not in follower and later not in follower.values():
            follower[earlier] = later
    chains = [[number] for number in sorted(set(follower) - set(follower.values()))]
    for chain in chains:
        while chain[-1] in follower:
            chain.append(follower[chain[-1]])
    return tuple(map(tuple, chains))
