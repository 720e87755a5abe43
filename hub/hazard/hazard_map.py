"""Where the ground has been most active."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ...core.arrays import Floats
from .cleaning import mappable
from .history import Events

_CELLS = 110
_SMOOTHING_CELLS = 1.5
_LEAST_EVENTS = 5
_LARGEST_SHOWN = 60


@dataclass(frozen=True, eq=False)
class HazardMap:
    x: Floats
    y: Floats
    """The middles of the cells."""
    relative: Floats
    """By y, then x: the smoothed sum of the square roots of energy, over its peak."""
    largest: Events


def hazard_map(events: Events, large_energy_j: float | None) -> HazardMap | None:
    """The square root (Benioff strain) keeps one large event from hiding all the rest."""
    events = events[mappable(events)]
    if len(events) < _LEAST_EVENTS:
        return None
    largest = events[events.energy_j >= (large_energy_j or np.inf)]
    largest = largest[np.argsort(largest.energy_j)[-_LARGEST_SHOWN:]]
    spans = [
        np.append(np.quantile(every, [0.005, 0.995]), large)
        for every, large in ((events.x, largest.x), (events.y, largest.y))
    ]
    cell_m = max(*(float(np.ptp(span)) / _CELLS for span in spans), 0.5)
    x_edges, y_edges = (
        np.arange(s.min() - 6 * cell_m, s.max() + 7 * cell_m, cell_m) for s in spans
    )
    sized = np.isfinite(events.energy_j).any()
    weights = np.sqrt(np.nan_to_num(events.energy_j)) if sized else None
    sums = np.histogram2d(events.y, events.x, (y_edges, x_edges), weights=weights)[0]
    smooth = gaussian_filter(sums, _SMOOTHING_CELLS, mode="constant")
    x, y = x_edges[:-1] + cell_m / 2, y_edges[:-1] + cell_m / 2
    return HazardMap(x, y, smooth / (smooth.max() or 1), largest)
