"""Where a fibre runs, and the groups of its channels that stand in for stations."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Mask, true_runs
from .fibre_settings import FibreSettings
from .stations import Station

GROUP_LENGTH_M = 30.0
_GROUP_SPACING_M = 75.0
_GROUP_COUNTS = (8, 64)
_STRAIGHT_WITHIN = 0.02
"""Of its length."""


@dataclass(frozen=True, slots=True)
class ChannelGroup:
    """The channels within half of `GROUP_LENGTH_M` of a place on a fibre."""

    station: Station
    fibre: str
    distance_m: float


class Fibre:
    """It depends on the site file alone, so node and hub agree on it."""

    def __init__(self, settings: FibreSettings) -> None:
        self.name, self.settings = settings.name, settings
        self._distances_m = np.array([point.distance_m for point in settings.points])
        self._points = np.array([(point.x, point.y, point.z) for point in settings.points])
        self.span_m = float(self._distances_m[0]), float(self._distances_m[-1])
        self.groups = tuple(map(self._group_at, self._group_distances_m()))

    def positions(self, distances_m: Floats) -> Floats:
        """Shaped (places, 3), in the mine grid."""
        axes = [np.interp(distances_m, self._distances_m, axis) for axis in self._points.T]
        return np.stack(axes, axis=-1)

    def usable(self, distances_m: Floats) -> Mask:
        """Which places are surveyed and not ignored."""
        usable = (distances_m >= self.span_m[0]) & (distances_m <= self.span_m[1])
        for start_m, end_m in self.settings.ignore:
            usable &= (distances_m < start_m) | (distances_m > end_m)
        return usable

    def nearest(self, position: Floats) -> tuple[float, float]:
        """The distance along the fibre of its nearest place to a point, and how far off that is."""
        starts, legs = self._points[:-1], np.diff(self._points, axis=0)
        shares = ((position - starts) * legs).sum(axis=1) / np.maximum((legs**2).sum(axis=1), 1e-9)
        shares = np.clip(shares, 0, 1)
        offsets_m = np.linalg.norm(starts + shares[:, None] * legs - position, axis=1)
        leg = int(offsets_m.argmin())
        along_m = self._distances_m[leg] + shares[leg] * np.diff(self._distances_m)[leg]
        return float(along_m), float(offsets_m[leg])

    def _group_distances_m(self) -> list[int]:
        """Evenly spread over the usable metres, keeping clear of their ends."""
        metres = np.arange(np.ceil(self.span_m[0]), self.span_m[1])
        clear = np.zeros(len(metres), dtype=bool)
        for start, stop in true_runs(self.usable(metres)):
            margin = min(int(GROUP_LENGTH_M / 2), (stop - start) // 4)
            clear[start + margin : stop - margin] = True
        places = metres[clear]
        if not len(places):
            return []
        count = int(np.clip(round(len(places) / _GROUP_SPACING_M), *_GROUP_COUNTS))
        count = min(count, 1 + int(len(places) / GROUP_LENGTH_M))
        return [int(places[int(n)]) for n in np.linspace(0, len(places) - 1, count)]

    def _group_at(self, distance_m: int) -> ChannelGroup:
        x, y, z = self.positions(np.array([float(distance_m)]))[0].tolist()
        return ChannelGroup(Station(f"{self.name}@{distance_m}", x, y, z), self.name, distance_m)


def channel_groups(fibres: Iterable[FibreSettings]) -> dict[str, ChannelGroup]:
    """Every group of a site, by its station code, such as `F1@450`."""
    return {group.station.code: group for fibre in fibres for group in Fibre(fibre).groups}


def in_line(positions: Floats) -> bool:
    """Whether sensors lie so near one line that they can't tell the directions around it apart."""
    centred = positions - positions.mean(axis=0)
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    across = np.sqrt(np.maximum((centred**2).sum(axis=1) - along**2, 0))
    return bool(across.max() <= _STRAIGHT_WITHIN * np.ptp(along))
