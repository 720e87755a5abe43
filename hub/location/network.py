"""A site as association and location need it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.fibre import channel_groups
from ...core.picks import Pick
from ...core.site import Site
from ...core.times import TimeQuality
from .models import travel_times_for
from .travel import TravelTimes
from .volume import search_volume

_UNUSABLE = frozenset(quality for quality in TimeQuality if not quality.usable)


class Network:
    def __init__(self, site: Site, cache_tables: bool = True) -> None:
        self._given, self._states = site, {site: self}
        self.site = site = site.with_fibres()
        velocity = site.settings.velocity
        self.stations = site.stations
        self.blasts = site.blasts
        """The blast log as it now stands."""
        self._rows = {station.code: row for row, station in enumerate(site.stations)}
        groups, names = channel_groups(site.settings.fibres), [f.name for f in site.settings.fibres]
        self.fibre_of = np.array(
            [
                names.index(groups[s.code].fibre) + 1 if s.code in groups else 0
                for s in site.stations
            ]
        )
        """For each station, the number of its fibre from 1. Zero is a sensor of its own."""
        self.vp_m_s = velocity.vp
        self.velocity_error = velocity.error
        self.volume = search_volume(site if site.stations else site.whole or site)
        self._cache_tables = cache_tables
        self.search = site.settings.search
        self.min_stations, self.pick_error_s = site.min_stations, site.pick_error_s

    def at(self, time_ns: int) -> "Network":
        """The network with its stations as they stood then."""
        site = self._given.at(time_ns)
        if site not in self._states:
            self._states[site] = Network(site, self._cache_tables)
        self._states[site].blasts = self.blasts
        return self._states[site]

    @cached_property
    def travel(self) -> TravelTimes:
        return travel_times_for(self.site, self.volume, self._cache_tables)

    @cached_property
    def tables(self) -> Floats:
        """Seconds from each cell of the volume, shaped (P or S, stations, cells)."""
        return self.times_from(self.volume.cells)

    def times_from(self, points: Floats) -> Floats:
        """Seconds from some points, shaped (P or S, stations, points)."""
        phases = np.tile([False, True], (len(points), 1))
        by_station = [
            self.travel.rays(points, np.full(phases.shape, row), phases)[0].T
            for row in range(len(self.stations))
        ]
        return np.stack(by_station, axis=1)

    @cached_property
    def longest_s(self) -> float:
        """No wave of an event reaches any station later than this after its origin."""
        return 1.2 * float(self.tables[1].max())

    def timing_errors_s(self, picks: Sequence[Pick]) -> Floats:
        """One standard deviation of each pick's time."""
        onsets = np.maximum([pick.onset_error_s or 0.0 for pick in picks], self.pick_error_s)
        errors: Floats = np.hypot(onsets, [pick.clock_error_s for pick in picks])
        return errors

    def rows_of(self, picks: Sequence[Pick]) -> Ints:
        return np.array([self._rows[pick.station] for pick in picks], np.int64)

    def is_on_fibre(self, pick: Pick) -> bool:
        return pick.station in self._rows and bool(self.fibre_of[self._rows[pick.station]])

    def why_unusable(self, pick: Pick) -> str:
        """Empty if the pick may take part in an event."""
        if pick.station not in self._rows:
            return "its station is not in the station list"
        if pick.time_quality in _UNUSABLE:
            return f"its time is flagged '{pick.time_quality}'"
        if pick.clock_error_s > self.site.worst_clock_error_s:
            return clock_doubt(pick)
        return ""


def clock_doubt(pick: Pick) -> str:
    return f"its clock ({pick.time_quality}) may be {pick.clock_error_s * 1000:,.1f} ms off"
