"""An event worked out again from its own picks, as under a new model or after a review."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.events import AUTOMATIC, Origin, Solution
from ..core.picks import Phase, Pick
from .assess import assess, neighbour_span_ns
from .catalog.catalog import Catalog
from .location.locator import Unlocated, locate
from .location.network import Network

RELOCATED = " (relocated)"
"""Follows a person's name where their picks and type were kept under a new model."""


def locate_again(
    network: Network, origin: Origin, members: Sequence[tuple[Pick, Phase | None]]
) -> Origin | Unlocated:
    """From the old place and from the grid's best, since a new model may favour another."""
    usable = [member for member in members if not network.why_unusable(member[0])]
    usable.sort(key=lambda member: member[0].time_ns)
    phased = [(pick, phase) for pick, phase in usable if phase]
    if not phased:
        return Unlocated(origin.time_ns, "none of its picks is at a station of the list")
    rows = network.rows_of([pick for pick, _ in phased])
    times_s = np.array([pick.time_ns - origin.time_ns for pick, _ in phased]) * 1e-9
    lateness = times_s[:, None] - network.tables[[int(phase == "S") for _, phase in phased], rows]
    cell = np.abs(lateness - np.median(lateness, axis=0)).sum(axis=0).argmin()
    starts = np.array([(origin.x, origin.y, origin.z), network.volume.cells[cell]])
    near, far = locate(network, [usable] * 2, starts.clip(network.volume.low, network.volume.high))
    return far if _misfit(far) < 0.9 * _misfit(near) else near


def solution_at(network: Network, catalog: Catalog, event_id: int, origin: Origin) -> Solution:
    """An event's size and type at a new origin, from its stored waveforms."""
    around = catalog.events.between(*neighbour_span_ns(network, origin))
    neighbours = [other.solution for other in around if other.id != event_id]
    return assess(network, origin, catalog.waveform_files.read(event_id), neighbours)


def relocated(
    network: Network, catalog: Catalog, event_id: int, old: Solution
) -> Solution | Unlocated:
    """A person's picks and type are kept, and so is their claim on the event."""
    network = network.at(old.origin.time_ns)
    origin = locate_again(network, old.origin, [(a.pick, a.phase) for a in old.origin.arrivals])
    if isinstance(origin, Unlocated):
        return origin
    new = solution_at(network, catalog, event_id, origin)
    if old.author == AUTOMATIC:
        return new
    author = old.author.removesuffix(RELOCATED) + RELOCATED
    return replace(new, author=author, event_type=old.event_type, type_reason=old.type_reason)


def _misfit(outcome: Origin | Unlocated) -> float:
    if isinstance(outcome, Unlocated):
        return np.inf
    return float(
        np.median([abs(a.residual_s or 0) for a in outcome.arrivals if a.phase == "P"] or [0])
    )
