"""The grid search: take a pick as a first arrival, and find the cell that most others fit."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Mask
from ..location.network import Network
from .pool import Pool

LEAST_FIT = 0.55
"""The score that a true pick is sure to average, coarse though the cells are."""
_EXTRA_TO_RELABEL = 4
"""With fewer picks than this over the minimum, a reading that relabels is never believed."""
_NEAREST = 6
_FEWEST_CELLS = 50
LARGE_NETWORK, NEIGHBOURS = 80, 32
"""In a large network far picks fit any cell by chance, so only the anchor's neighbours count."""
_FEWEST_GEOPHONES = 4
_WORTH_AGAINST_LABEL = 0.8
"""Of a pick taken as the other wave, so that a tie goes to its label."""

_Table = NDArray[np.float32]


class Reading(Enum):
    """The picker's labels are believed, or else any pick but the anchor may be either wave."""

    AS_LABELLED = auto()
    ANCHOR_IS_P = auto()
    ANCHOR_IS_S = auto()


@dataclass(frozen=True, slots=True, eq=False)
class Seed:
    score: float
    """About how many picks fit."""
    source: tuple[float, float, float, float]
    """x, y, z and the origin time in seconds."""
    slack_s: float
    """How far a time may be off because the point is only a cell's centre."""


@dataclass(frozen=True, slots=True, eq=False)
class _Neighbourhood:
    """The cells in which one station is among the first to be reached."""

    cells: Ints
    places: Ints
    """Of each station in these tables. One that is too far has the last, where nothing fits."""
    lags_s: _Table
    """Arrival times after P at this station, shaped (P or S, stations, cells)."""
    s_minus_p_s: _Table
    reach_s: _Table
    """The residual at which a pick no longer counts, for each cell."""
    latest_s: Floats
    """The longest lag in any of the cells."""


class SeedFinder:
    """For one set of stations that are delivering data."""

    def __init__(self, network: Network, active: Mask) -> None:
        self._network, self.active = network, active
        # A fibre's many groups must not make every geophone seem far from the source.
        geophones = active & (network.fibre_of == 0)
        times = network.tables[0, geophones if geophones.sum() >= _FEWEST_GEOPHONES else active]
        rank = min(max(_NEAREST, len(times) // 10), len(times)) - 1
        ordered = np.sort(times, axis=0)
        self._early_s = ordered[rank]
        self.burst_s = np.inf
        """The time in which P nearly always reaches twice the stations that an event needs."""
        if len(times) > 2 * network.min_stations:
            self.burst_s = float(np.quantile(ordered[2 * network.min_stations] - ordered[0], 0.9))
        self._slack_s = network.volume.cell_sizes_m / network.vp_m_s
        self.neighbours = _neighbours(network.stations.positions, geophones)
        """For each station, those whose picks bear on a seed there."""
        self._neighbourhoods: dict[int, _Neighbourhood] = {}

    def most_picks(self, pool: Pool) -> Floats:
        """For each pick as an anchor, a limit on how many others can count for its seed."""
        most, network = np.full(len(pool.picks), np.inf), self._network
        if self.neighbours.all():
            return most
        positions = network.stations.positions
        for row in np.unique(pool.rows):
            near, own = self.neighbours[row], pool.rows == row
            radius_m = np.linalg.norm(positions[near] - positions[row], axis=1).max()
            starts_s = pool.times_s[own] - 2 * network.pick_error_s
            ends_s = pool.times_s[own] + 2 * radius_m / network.vp_m_s + 10 * network.pick_error_s
            most[own] = pool.count_between(near[pool.rows] & pool.evident, starts_s, ends_s)
        return most

    def find(self, pool: Pool, anchor: int, reading: Reading) -> Seed | None:
        """None if too few picks could belong with the anchor."""
        network, row, anchor_s = self._network, int(pool.rows[anchor]), pool.times_s[anchor]
        near = self._neighbourhoods.get(row) or self._neighbourhood(row)
        as_labelled = reading is Reading.AS_LABELLED
        anchor_is_s = bool(pool.sure_s[anchor]) if as_labelled else reading is Reading.ANCHOR_IS_S
        lead_s = network.longest_s / 2 if anchor_is_s else 2 * network.pick_error_s
        indices = pool.free_between(anchor_s - lead_s, anchor_s + network.longest_s)
        rows, s_wave = near.places[pool.rows[indices]], pool.sure_s[indices].view(np.int8)
        delays = (pool.times_s[indices] - anchor_s).astype(np.float32)
        slowest = s_wave if as_labelled else 1
        possible = pool.evident[indices] & (delays <= near.latest_s[slowest, rows])
        rows, delays, s_wave = rows[possible], delays[possible, None], s_wave[possible]
        if len(set(rows.tolist())) < network.min_stations:
            return None

        misses = self._misses(near.lags_s[s_wave, rows], delays, near, anchor_is_s)
        if not as_labelled:
            others = self._misses(near.lags_s[1 - s_wave, rows], delays, near, anchor_is_s)
            others *= _WORTH_AGAINST_LABEL
            others += (1 - _WORTH_AGAINST_LABEL) * near.reach_s
            np.minimum(misses, others, out=misses)
        totals = np.ones(len(rows), np.float32) @ misses / near.reach_s
        best = int(totals.argmin())
        score = len(rows) - float(totals[best])
        needed = network.min_stations + (0 if as_labelled else _EXTRA_TO_RELABEL)
        if score < LEAST_FIT * needed:
            return None
        cell = near.cells[best]
        x, y, z = network.volume.cells[cell].tolist()
        origin_s = float(anchor_s - network.tables[int(anchor_is_s), row, cell])
        return Seed(score, (x, y, z, origin_s), float(self._slack_s[cell]) / 3)

    @staticmethod
    def _misses(lags: _Table, delays: _Table, near: _Neighbourhood, anchor_is_s: bool) -> _Table:
        """Residuals, held to the reach, shaped (picks, cells). Overwrites `lags`."""
        lags -= delays
        if anchor_is_s:
            lags -= near.s_minus_p_s
        np.abs(lags, out=lags)
        return np.minimum(lags, near.reach_s, out=lags)

    def _neighbourhood(self, row: int) -> _Neighbourhood:
        network = self._network
        lateness = network.tables[0, row] - self._early_s
        cells = np.flatnonzero(lateness <= max(0, np.sort(lateness)[_FEWEST_CELLS]))
        rows = np.flatnonzero(self.neighbours[row])
        places = np.full(len(network.stations), -1)
        places[rows] = np.arange(len(rows))
        times = network.tables[:, rows[:, None], cells]
        typical = np.median(times[0], axis=0)
        reach = self._slack_s[cells] + 3 * network.pick_error_s + network.velocity_error * typical
        lags = times - times[0, places[row]]
        near = _Neighbourhood(
            cells=cells,
            places=places,
            lags_s=np.ascontiguousarray(lags, dtype=np.float32),
            s_minus_p_s=lags[1, places[row]].astype(np.float32),
            reach_s=reach.astype(np.float32),
            latest_s=np.pad((lags + reach).max(axis=2), ((0, 0), (0, 1)), constant_values=-np.inf),
        )
        self._neighbourhoods[row] = near
        return near


def _neighbours(positions: Floats, geophones: Mask) -> Mask:
    if geophones.sum() <= LARGE_NETWORK:
        return np.ones((len(positions), len(positions)), bool)
    distances = np.linalg.norm(positions - positions[:, None], axis=2)
    near: Mask = distances <= np.sort(distances[:, geophones])[:, NEIGHBOURS, None]
    return near
