"""The S waves and codas of the events found, which must not become events of their own.

A pick in a wake stays free, since it may yet prove to be the P of another event. It only counts
for less, and goes to the event that caused the wake if no other takes it.
"""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..location.fitting import S_ERROR_FACTOR, masked_median
from ..location.network import Network
from .candidates import GATE_SIGMAS
from .odds import ROOT_TWO_PI
from .pool import Pool

# A site's vs is often a guess, and an error in the origin time stretches S - P too.
_STRETCHES = np.linspace(0.8, 1.25, 16)
_S_SHARE = 0.25
"""Of an event's picks: S must show at that many stations before it is believed."""
_LOG_ODDS_NEEDED = 8.0
_CODA_LENGTH = 2.0
"""Times the travel time of S."""
_CODA_PICKS = 0.5
"""At one station."""
NOBODY = -1


class Wakes:
    def __init__(self, network: Network, pool: Pool) -> None:
        self._network, self._pool = network, pool
        self.owner = np.full(len(pool.picks), NOBODY)
        """The number of the event in whose wake each pick lies."""

    def add(self, numbers: Ints, sources: Floats, pick_counts: Ints) -> None:
        """Mark the free picks that follow some events."""
        network, pool = self._network, self._pool
        free = np.flatnonzero(pool.free)
        first = pool.times_s[free].searchsorted(sources[:, 3] - network.site.crossing_s / 2)
        stop = pool.times_s[free].searchsorted(sources[:, 3] + _CODA_LENGTH * network.longest_s)
        places = first[:, None] + np.arange((stop - first).max())
        if not places.size:
            return
        present = places < stop[:, None]
        indices = free[np.minimum(places, len(free) - 1)]
        delays = pool.times_s[indices] - sources[:, 3:]
        p_s, s_s = (
            network.travel.rays(sources[:, :3], pool.rows[indices], np.full(indices.shape, s))[0]
            for s in (False, True)
        )
        owners = np.broadcast_to(numbers[:, None], indices.shape)

        length_s = _CODA_LENGTH * s_s - p_s + 20 * network.pick_error_s
        in_coda = present & (delays > 0.9 * p_s) & (delays < p_s + length_s)
        np.add.at(pool.coda_rate_hz, indices[in_coda], _CODA_PICKS / length_s[in_coda])
        # A pick ahead of P goes with the event too, since it may be a P that went wrong.
        unowned = present & (delays < p_s + length_s) & (self.owner[indices] == NOBODY)
        self.owner[indices[unowned]] = owners[unowned]

        as_s = self._line_up_as_s(indices, in_coda, delays, s_s, pick_counts)
        as_s &= ~pool.like_s[indices]
        self.owner[indices[as_s]] = owners[as_s]
        pool.like_s[indices[as_s]] = pool.echo[indices[as_s]] = True

    def _line_up_as_s(
        self, indices: Ints, in_coda: Mask, delays: Floats, s_s: Floats, pick_counts: Ints
    ) -> Mask:
        network, pool = self._network, self._pool
        sigmas = np.hypot(S_ERROR_FACTOR * pool.errors_s[indices], network.velocity_error * s_s)
        coda_s = np.minimum(masked_median(s_s, in_coda), network.longest_s) * (_CODA_LENGTH - 0.5)
        rate_hz = (in_coda.sum(axis=1) + 1) / (coda_s * pick_counts)
        peaks = -np.log(ROOT_TWO_PI * sigmas * rate_hz[:, None]) * in_coda
        totals = [
            np.maximum(peaks - ((delays - stretch * s_s) / sigmas) ** 2 / 2, 0).sum(axis=1)
            for stretch in _STRETCHES
        ]
        stretches = _STRETCHES[np.argmax(totals, axis=0), None]
        inside: Mask = in_coda & (np.abs(delays - stretches * s_s) < GATE_SIGMAS * sigmas)
        believed = np.max(totals, axis=0) >= _LOG_ODDS_NEEDED
        believed &= inside.sum(axis=1) >= np.maximum(3, _S_SHARE * pick_counts)
        inside &= believed[:, None]
        return inside
