"""The events that a catalog should hold."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.times import to_ns
from .mine import SNR_WINDOW_S, Mine
from .quakes import Quake

MATCH_S = 0.25
MATCH_M = 300.0
VISIBLE_STATIONS = 6
"""As many as a hub needs for an event."""
_VISIBLE_SNR = 4.0
_BEFORE_S = 0.05


@dataclass(frozen=True, slots=True)
class Known:
    time_s: float
    position: tuple[float, float, float]
    energy_j: float | None = None
    clear_p: tuple[tuple[str, float], ...] | None = None
    """Each station where P stands out, and when it has done so. Unknown for a real event."""

    @property
    def is_visible(self) -> bool:
        return self.clear_p is None or len(self.clear_p) >= VISIBLE_STATIONS


@dataclass(frozen=True)
class Truth:
    start_ns: int
    end_s: float
    events: Sequence[Known]
    """Oldest first. Those after the end only keep a report from being called false."""
    has_events: bool = True
    """False for recordings with no reference, whose catalog can't be judged."""
    shots_s: Sequence[float] = ()
    match_s: float = MATCH_S
    match_m: float = MATCH_M
    blanks: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    """The times of which a station's recording has no samples."""
    cuts: Sequence[tuple[float, int]] = ()
    """The mine time at which each stretch of a replay starts, and when that was recorded."""

    def date_ns(self, time_s: float) -> int:
        """For a replay, the date in the recordings."""
        cuts = self.cuts or [(0, self.start_ns)]
        row = max(bisect_right(cuts, time_s, key=lambda cut: cut[0]) - 1, 0)
        return cuts[row][1] + to_ns(time_s - cuts[row][0])


def truth_of(
    mine: Mine, end_s: float, was_due: Callable[[str, float], bool] = lambda *_: True
) -> Truth:
    """`was_due` says whether a node should have had a station's motion at a time."""
    events = [
        Known(
            quake.time_s,
            (quake.x, quake.y, quake.z),
            quake.energy_j,
            tuple(each for each in _clear_p(mine, quake) if was_due(*each)),
        )
        for quake in mine.quakes(0, end_s + MATCH_S)
    ]
    shots_s = [shot.time_s for shot in mine.shots(0, end_s + MATCH_S)]
    return Truth(mine.start_ns, end_s, events, shots_s=shots_s)


def _clear_p(mine: Mine, quake: Quake) -> Iterator[tuple[str, float]]:
    """It must stand out from the noise, and from any machine or earlier event."""
    for code, geophone in mine.geophones.items():
        arrival_s = quake.arrival_s(geophone.station, "P")
        stop = max(math.floor(arrival_s * geophone.rate_hz), 1)
        before = mine.velocity_m_s(code, max(stop - round(_BEFORE_S * geophone.rate_hz), 0), stop)
        if mine.p_snr(quake, code, float(np.sqrt(np.mean(before**2)))) >= _VISIBLE_SNR:
            yield code, arrival_s + SNR_WINDOW_S
