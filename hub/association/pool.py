"""The picks being associated, as arrays in time order, and what has become of each."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.picks import Pick
from ..location.network import Network

_SURE_S = 0.9
_ONE_ONSET = 8
"""In pick errors. Each component, sensor or picker of a station may give its own pick."""


class Pool:
    def __init__(self, network: Network, picks: Sequence[Pick]) -> None:
        """`picks` are distinct, and in time order."""
        self.picks = list(picks)
        self.reference_ns = self.picks[0].time_ns
        self.times_s = np.array([pick.time_ns - self.reference_ns for pick in self.picks]) * 1e-9
        self.rows = network.rows_of(self.picks)
        self.errors_s = network.timing_errors_s(self.picks)
        self.evident = np.array([not pick.requested for pick in self.picks])
        """Whether a pick may count toward the case for an event."""
        chances = [1 if pick.probability is None else pick.probability for pick in self.picks]
        self.labelled_s = np.array([pick.phase == "S" for pick in self.picks])
        self.sure_s = self.labelled_s & (np.array(chances) >= _SURE_S)
        """Any other pick may serve as P."""
        powers = np.array([pick.snr or 0.0 for pick in self.picks]) ** 2
        self.log_chance = np.log(np.maximum(chances, powers / (powers + 4)).clip(0.05))
        """That a pick is of a wave at all: by its picker's account, or by how it stands out."""
        self.free = np.ones(len(self.picks), dtype=bool)
        self.like_s = np.zeros_like(self.free)
        """Whether a free pick lines up with the S wave of an event that has been found."""
        self.echo = np.zeros_like(self.free)
        """Those, and the free picks that only repeat one of such an event's own."""
        self.coda_rate_hz = np.zeros(len(self.picks))
        """How often the events found so far would cause a pick there and then."""
        self._by_station = np.argsort(self.rows, kind="stable")
        self._stride_s = float(self.times_s[-1]) + 20 * network.longest_s
        self._keys = (self.rows * self._stride_s + self.times_s)[self._by_station]
        self._one_onset_s = _ONE_ONSET * network.pick_error_s
        self.after_quiet = np.empty_like(self.free)
        """Whether a pick is the first at its station for a while."""
        pauses_s = np.diff(self._keys, prepend=-np.inf)
        self.after_quiet[self._by_station] = pauses_s > network.longest_s / 3

    def mark_repeats(self, rows: Ints, times_s: Floats) -> None:
        """Given the picks of events, mark any others of the same onsets as echoes."""
        keys = rows * self._stride_s + times_s
        first, stop = (self._keys.searchsorted(keys + n * self._one_onset_s) for n in (-1, 1))
        for step in range((stop - first).max(initial=0)):
            self.echo[self._by_station[(first + step)[first + step < stop]]] = True

    def free_between(self, start_s: float, end_s: float) -> Ints:
        first, stop = self.times_s.searchsorted((start_s, end_s))
        indices: Ints = self.free[first:stop].nonzero()[0] + first
        return indices

    def count_between(self, chosen: Mask, starts_s: Floats, ends_s: Floats) -> Ints:
        times_s = self.times_s[chosen]
        counts: Ints = times_s.searchsorted(ends_s) - times_s.searchsorted(starts_s)
        return counts

    def lookup(self, chosen: Mask) -> "Lookup":
        return Lookup(self, self._by_station[chosen[self._by_station]], self._stride_s)


class Lookup:
    """Some of the picks, with the stations end to end on one axis so that one search serves all."""

    def __init__(self, pool: Pool, order: Ints, stride_s: float) -> None:
        self._order, self._stride_s = order, stride_s
        self._rows = pool.rows[order]
        keys = self._rows * stride_s + pool.times_s[order]
        self._midpoints = (keys[1:] + keys[:-1]) / 2

    def nearest(self, rows: Ints, times_s: Floats) -> tuple[Ints, Mask]:
        """For each station and time, the nearest pick there, and whether there is one."""
        if not self._order.size:
            return np.zeros(times_s.shape, np.int64), np.zeros(times_s.shape, bool)
        # Transposed, the queries are nearly in order, which the search is much quicker for.
        places = self._midpoints.searchsorted((rows * self._stride_s + times_s).T).T
        return self._order[places], self._rows[places] == rows
