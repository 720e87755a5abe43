"""Which way the ground first moved, and how strong S was beside P.

An explosion pushes outwards everywhere and sends little S. Slip pushes in two quadrants and pulls
in the other two, and its S is several times its P.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.events import Origin
from ...core.picks import Pick
from ...core.stations import StationList
from ..size.records import ENOUGH_RECORDS, StationRecord

_LEAST_ALONG_RAY = 0.2
"""A channel nearly square to the ray shows mostly scattered waves."""
_CLEAR_OF_NOISE = 4.0
_CLEAR_OF_RIPPLE = 0.1
"""Of the peak of P. A recorder's filter rings ahead of a sharp onset."""
_ONE_QUADRANT = 0.85
"""The mean of unit rays that fill a cone 45 degrees to each side."""
_BLIND_TO_S = 0.8
"""A single channel this near to the ray, as a cosine, sees little of S."""
_MIN_P_SAMPLES = 8
_MIN_STATIONS = 4


def first_motions(
    stations: StationList, origin: Origin, records: Sequence[StationRecord]
) -> tuple[int, int, bool]:
    """At how many stations P pushed away from the source, and at how many it pulled.

    Also whether the pushes went in more directions than one quadrant of a slip could hold.
    """
    recorded = {record.station.code: record for record in records}
    errors_m = np.array([error or 0 for error in (origin.error_x, origin.error_y, origin.error_z)])
    signs, pushed = [], []
    picks = [a.pick for a in origin.arrivals if a.phase == "P" and a.used]
    for pick in [pick for pick in picks if pick.station in stations][: 2 * ENOUGH_RECORDS]:
        station, record = stations[pick.station], recorded.get(pick.station)
        offset_m = np.array([station.x - origin.x, station.y - origin.y, station.z - origin.z])
        components = record.components if record else (station.component("Z"),)
        directions = np.array([c.direction or (0, 0, 0) for c in components], dtype=float)
        along_m = directions @ offset_m
        doubt_m = 2 * np.linalg.norm(directions * errors_m, axis=1)
        along_m *= np.abs(along_m) > doubt_m
        if np.linalg.norm(along_m) <= _LEAST_ALONG_RAY * np.linalg.norm(offset_m):
            continue
        if record:
            signs.append(_first_swing(record, along_m, pick))
        else:
            signs.append(pick.polarity * components[0].polarity * int(np.sign(along_m[0])))
        if signs[-1] > 0:
            pushed.append(offset_m / np.linalg.norm(offset_m))
    spread = bool(pushed) and bool(np.linalg.norm(np.mean(pushed, axis=0)) < _ONE_QUADRANT)
    return signs.count(1), signs.count(-1), spread


def _first_swing(record: StationRecord, along: Floats, pick: Pick) -> int:
    onset = record.p + round((pick.time_ns - record.times.p_ns) * 1e-9 * record.rate_hz)
    if onset < record.p:
        return 0
    lead = max(onset - record.p, 2)
    stop = min(onset + max(3 * lead, _MIN_P_SAMPLES), max(record.s, onset + 2))
    radial = along @ record.velocity[:, :stop]
    # What an earlier event left just before P matters more than the noise long before it.
    before = radial[max(record.p - 8 * lead, 0) : record.p]
    early = radial[record.p :] - before.mean()
    least = max(_CLEAR_OF_NOISE * before.std(), _CLEAR_OF_RIPPLE * np.abs(early).max(initial=0))
    clear = early[np.abs(early) > least]
    return int(np.sign(clear[0])) if clear.size else 0


def rise(records: Sequence[StationRecord]) -> float | None:
    """The peak of its P over that of the shaking just before, at the median station."""
    ratios = []
    for record in records:
        power = record.power[: max(record.s, record.p + 1)]
        ratios.append(np.sqrt(power[record.p :].max() / max(power[: record.p].max(), 1e-300)))
    return float(np.median(ratios)) if len(ratios) >= _MIN_STATIONS else None


def s_over_p(origin: Origin, records: Sequence[StationRecord]) -> float | None:
    """The peak from S on over the peak of P, at the median station. None if too few show it."""
    ratios = []
    for record in records:
        p, s = record.p, record.s
        # To the next event at most, but always over the start of S.
        end = max(record.end, s + (s - p) // 2 + 1)
        if s - p >= _MIN_P_SAMPLES and not record.clipped and _sees_s(origin, record):
            power = record.power[:end]
            if power[p:].max() > _CLEAR_OF_NOISE**2 * 2 * record.noise_power:
                ratios.append(np.sqrt(power[s:].max() / max(power[p:s].max(), 1e-300)))
    return float(np.median(ratios)) if len(ratios) >= _MIN_STATIONS else None


def _sees_s(origin: Origin, record: StationRecord) -> bool:
    station = record.station
    if len(record.components) > 1:
        return True
    direction = record.components[0].direction or (0, 0, 1)
    # Slow ground bends rays upwards just under the surface.
    ray = np.array([station.x - origin.x, station.y - origin.y, station.z - origin.z])
    ray = ray if station.underground else np.array([0, 0, 1])
    return bool(abs(ray @ direction) < _BLIND_TO_S * np.linalg.norm(ray))
