"""Electrical pulses, which reach many stations at one instant as no wave could."""

import numpy as np

from ...core.arrays import Ints
from ..location.fitting import Observed, descend, evaluate
from ..location.network import Network
from .pool import Pool

_INSTANT = 3.0
"""In pick errors."""
_SHARE_OF_PICKS = 0.6


def find_spikes(network: Network, pool: Pool) -> list[Ints]:
    """Groups of simultaneous picks. They are taken out of the pool."""
    instant_s, times_s = _INSTANT * network.pick_error_s, pool.times_s
    stops = times_s.searchsorted(times_s + instant_s, side="right")
    spikes = []
    for first in np.flatnonzero(stops - np.arange(len(stops)) >= network.min_stations).tolist():
        if not pool.free[first]:
            continue
        around_s = network.site.crossing_s / 4
        if stops[first] - first < _SHARE_OF_PICKS * len(
            pool.free_between(times_s[first] - around_s, times_s[first] + around_s)
        ):
            continue
        group = pool.free_between(times_s[first], times_s[first] + 2 * instant_s)
        if len(set(pool.rows[group].tolist())) >= network.min_stations and not _could_be_a_wave(
            network, pool, group
        ):
            pool.free[group] = False
            spikes.append(group)
    return spikes


def _could_be_a_wave(network: Network, pool: Pool, group: Ints) -> bool:
    """Whether a source among these stations is equally far from them all."""
    slots = group[None]
    observed = Observed(
        pool.rows[slots],
        pool.labelled_s[slots],
        pool.times_s[slots],
        pool.errors_s[slots],
        np.ones(slots.shape, dtype=bool),
    )
    positions = network.stations.positions[pool.rows[group]]
    centre = positions.mean(axis=0).clip(network.volume.low, network.volume.high)
    start = np.append(centre, 0.0)[None]
    start[0, 3] = evaluate(network, observed, start).residuals_s.mean()
    sources = descend(network, observed, start, observed.errors_s**2, steps=20, robust=False)
    spread_m = np.linalg.norm(positions - centre, axis=1).max()
    return bool(
        np.linalg.norm(sources[0, :3] - centre) <= spread_m / 2
        and np.all(np.abs(evaluate(network, observed, sources).residuals_s) < 2 * observed.errors_s)
    )
