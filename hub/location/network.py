"""A site as association and location need it."""

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.picks import Pick
from ...core.site import Site
from .travel import TravelTimes, UniformRock
from .volume import search_volume

_USUAL_MIN_STATIONS = 6
_FEWEST_STATIONS = 4


class Network:
    def __init__(self, site: Site) -> None:
        velocity = site.settings.velocity
        self.site = site
        self.stations = site.stations
        self._states = {site: self}
        self.vp_m_s = velocity.vp
        self.velocity_error = velocity.error
        self.volume = search_volume(site)
        self.travel: TravelTimes = UniformRock(
            site.stations.positions, velocity.vp, velocity.s_speed_m_s
        )
        self.min_stations = site.settings.search.min_stations or max(
            min(_USUAL_MIN_STATIONS, len(site.stations)), _FEWEST_STATIONS
        )
        # Larger networks record lower frequencies, so their onsets are less sharp.
        self.pick_error_s = float(np.clip(0.003 * site.crossing_s, 0.0003, 0.01))

    def at(self, time_ns: int) -> "Network":
        """The network with its stations as they stood then."""
        site = self.site.at(time_ns)
        if site not in self._states:
            self._states[site] = Network(site)
        return self._states[site]

    @cached_property
    def tables(self) -> Floats:
        """Seconds from each cell of the volume, shaped (P or S, stations, cells)."""
        return np.array([self.travel.table(self.volume.cells, s) for s in (False, True)])

    @cached_property
    def longest_s(self) -> float:
        """No wave of an event reaches any station later than this after its origin."""
        return 1.2 * float(self.tables[1].max())

    def timing_error_s(self, pick: Pick) -> float:
        """One standard deviation of a pick's time."""
        onset = max(self.pick_error_s, pick.onset_error_s or 0)
        return float((onset**2 + pick.clock_error_s**2) ** 0.5)

    def why_unusable(self, pick: Pick) -> str:
        """Empty if the pick may take part in an event."""
        if pick.station not in self.stations:
            return "its station is not in the station list"
        if not pick.time_quality.usable:
            return f"its time is flagged '{pick.time_quality}'"
        if pick.clock_error_s > 25 * self.pick_error_s:
            return f"its clock may be {pick.clock_error_s * 1000:.0f} ms off"
        return ""
