"""Each blast's own picks, found among unsorted ones from its known position."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.picks import Pick
from ...core.times import to_ns
from ..location.network import Network

_SPEED_FACTORS = np.exp(np.linspace(-0.3, 0.3, 61))
"""The site's velocities may be this far off, since mending them is the point."""
_GATE = 0.06
"""Of the travel time. It leaves room for station delays and for layers that are wrong."""
_S_GATE = 0.2
_FIRST_SHOT_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Shot:
    time_ns: int
    """As logged."""
    point: Floats
    picks: list[Pick]
    """In time order."""
    score: float
    """About how many P picks fit the position."""


def find_shot(
    network: Network, picks: Sequence[Pick], time_ns: int, point: Floats, within_s: float
) -> Shot | None:
    """The earliest large set of picks that fits the position. Later sets are delayed shots."""
    if not network.stations:
        return None
    span_ns = to_ns(within_s + network.longest_s)
    near = [p for p in picks if abs(p.time_ns - time_ns) <= span_ns and not network.why_unusable(p)]
    if len(near) < network.min_stations:
        return None
    rows, s_wave = network.rows_of(near), np.array([pick.phase == "S" for pick in near])
    times_s = np.array([pick.time_ns - time_ns for pick in near]) * 1e-9
    travel_s = network.travel.rays(point[None], rows[None], s_wave[None])[0][0]
    gates_s = 3 * network.timing_errors_s(near) + _GATE * travel_s

    trials = []
    for anchor in np.flatnonzero(~s_wave):
        rivals = np.flatnonzero(~s_wave & (np.abs(times_s - times_s[anchor]) < network.longest_s))
        origins_s = times_s[rivals] - _SPEED_FACTORS[:, None] * travel_s[rivals]
        anchored_s = times_s[anchor] - _SPEED_FACTORS * travel_s[anchor]
        fits = np.maximum(1 - ((origins_s - anchored_s[:, None]) / gates_s[rivals]) ** 2, 0)
        best = int(fits.sum(axis=1).argmax())
        trials.append((float(fits[best].sum()), anchored_s[best], _SPEED_FACTORS[best]))
    if not trials:
        return None
    top = max(trials)[0]
    first_s = min(origin_s for score, origin_s, _ in trials if score >= _FIRST_SHOT_SHARE * top)
    score, origin_s, factor = max(t for t in trials if t[1] <= first_s + np.median(gates_s))

    misses = np.abs(times_s - origin_s - factor * travel_s) / (
        gates_s + s_wave * _S_GATE * travel_s
    )
    chosen = {(rows[n], s_wave[n]): n for n in np.argsort(-misses) if misses[n] < 1}
    if sum(not is_s for _, is_s in chosen) < network.min_stations:
        return None
    own = sorted((near[n] for n in chosen.values()), key=lambda pick: pick.time_ns)
    return Shot(time_ns, point, own, score)


def with_own_picks(shots: Sequence[Shot]) -> list[Shot]:
    """Blasts close in time and place can find the same picks, which go to the one they fit best."""
    kept: list[Shot] = []
    taken: set[Pick] = set()
    for shot in sorted(shots, key=lambda shot: -shot.score):
        if len(taken.intersection(shot.picks)) <= len(shot.picks) / 2:
            kept.append(shot)
            taken.update(shot.picks)
    return sorted(kept, key=lambda shot: (shot.time_ns, shot.picks[0].time_ns))
