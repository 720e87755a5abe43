"""What the large-event forecast knows at each moment: recent rates of events of several sizes."""

import math

import numpy as np
from scipy.linalg import solve_banded

from ....core.arrays import Floats, Ints
from ..history import DAY_NS, History

_PSEUDO_COUNT = 0.3
"""Keeps the logarithm of an empty count finite."""
_LEAST_EXPOSURE = 0.05
_WEEK_NS = 7 * DAY_NS
_WEEKS = 8


def log_rates(
    history: History,
    times_ns: Ints,
    energies_j: tuple[float, ...],
    half_lives_days: tuple[float, ...],
) -> Floats:
    """Logs of exponentially weighted counts before each ordered time: a column for each pair.

    What an outage hides is filled in at the rate of the next longer memory.
    """
    events = history.events.between(history.start_ns, int(times_ns[-1]))
    slots = np.searchsorted(times_ns, events.time_ns, side="right")
    ages_ns = times_ns[slots] - events.time_ns
    chosen = [events.energy_j >= least if least else slice(None) for least in energies_j]
    columns, longer = [], None
    for half_life_days in sorted(half_lives_days, reverse=True):
        decay_ns = half_life_days * DAY_NS / math.log(2)
        weights = np.exp(-ages_ns / decay_ns)
        fresh = np.stack([np.bincount(slots[c], weights[c], len(times_ns)) for c in chosen], 1)
        # Each count is the last one, decayed, plus the fresh events: a bidiagonal system.
        bands = np.ones((2, len(times_ns)))
        bands[1, :-1] = -np.exp(-np.diff(times_ns) / decay_ns)
        counts = solve_banded((1, 0), bands, fresh.astype(float))
        unseen = np.exp(-np.maximum(times_ns - history.start_ns, 0) / decay_ns)
        unseen = np.minimum(unseen + history.outages.lost_weight(times_ns, decay_ns), 1)[:, None]
        if longer is None:
            counts /= np.maximum(1 - unseen, _LEAST_EXPOSURE)
        else:
            counts += unseen * longer * decay_ns
        longer = counts / decay_ns
        columns.append(np.log(counts + _PSEUDO_COUNT))
    return np.hstack(columns)


def weekly_rhythm(history: History, times_ns: Ints, horizon_ns: int | Ints) -> Floats:
    """How busy the coming period, and the day just past, have been in earlier weeks.

    Each is the log of a ratio to the week's mean. Most mines cut and blast to a roster.
    """
    event_ns = history.events.time_ns
    columns = []
    for offset_ns, length_ns in ((horizon_ns, horizon_ns), (0, DAY_NS)):
        total, weeks = np.zeros(len(times_ns)), np.zeros(len(times_ns))
        for week in range(1, _WEEKS + 1):
            ends_ns = times_ns + offset_ns - week * _WEEK_NS
            week_ends_ns = ends_ns + 3 * DAY_NS
            edges_ns = [ends_ns - length_ns, ends_ns, week_ends_ns - _WEEK_NS, week_ends_ns]
            rows = np.searchsorted(event_ns, edges_ns)
            usual = (rows[3] - rows[2]) * (length_ns / _WEEK_NS)
            seen = history.coverage(week_ends_ns, _WEEK_NS) > 0.5
            total += seen * np.log((rows[1] - rows[0] + 1) / (usual + 1))
            weeks += seen
        columns.append(total / (weeks + 1))
    return np.stack(columns, 1)
