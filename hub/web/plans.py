"""The mine's drawings at elevations that can be believed."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.site import Site

_LEAST_SLACK_M = 100.0


def working_level_m(site: Site) -> float:
    """The seam, or the middle one of the stations underground, or of them all."""
    if (seam_z := site.settings.search.seam_z) is not None:
        return seam_z
    underground = [station.z for station in site.stations if station.underground]
    return float(np.median(underground or site.with_fibres().stations.positions[:, 2]))


def with_elevations(lines: Sequence[Floats], site: Site) -> tuple[list[Floats], bool]:
    """A plan that is flat or has wild elevations is laid on the working level, and says so."""
    lines = [line for line in lines if len(line) > 1 and np.isfinite(line).all()]
    if lines and lines[0].shape[1] == 3:
        z, stations_z = (
            np.concatenate([line[:, 2] for line in lines]),
            site.stations.positions[:, 2],
        )
        slack_m = max(float(np.ptp(stations_z)), _LEAST_SLACK_M)
        believed = (z > stations_z.min() - slack_m) & (z < stations_z.max() + slack_m) & (z != 0)
        if believed.mean() >= 0.9:
            usual_m = float(np.median(z[believed]))
            ends = np.cumsum([len(line) for line in lines])[:-1]
            heights = np.split(np.where(believed, z, usual_m), ends)
            return [np.c_[line[:, :2], h] for line, h in zip(lines, heights, strict=True)], False
    level_m = working_level_m(site)
    return [np.c_[line[:, :2], np.full(len(line), level_m)] for line in lines], True


def is_far_off(lines: Sequence[Floats], site: Site) -> bool:
    """Whether it lies so far from the stations that its grid or its units must differ."""
    points, stations = np.concatenate(lines)[:, :2], site.stations.positions[:, :2]
    reach_m = site.stations.aperture_m
    beyond = (points.min(axis=0) > stations.max(axis=0) + reach_m) | (
        points.max(axis=0) < stations.min(axis=0) - reach_m
    )
    return bool(beyond.any())
