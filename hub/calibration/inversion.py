"""The speeds and station delays that best explain the picks of blasts.

A blast's firing time is not trusted: only the differences between its arrivals count.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.location_settings import Velocity
from ...core.site import Site
from ..location.errors import MAD_TO_SIGMA
from ..location.fitting import CAUCHY_WIDTH, S_ERROR_FACTOR
from ..location.network import Network
from .shots import Shot

_ROUNDS = 3
_PROBE = 0.02
_SPEED_DOUBT = 0.3
_DELAY_DOUBT = 0.02
"""One standard deviation before the fit: of a speed, and of a delay over the crossing time."""


def with_velocity(site: Site, velocity: Velocity) -> Network:
    """A network for a trial model, whose tables are not worth keeping."""
    settings = site.settings.model_copy(update={"velocity": velocity})
    return Network(replace(site, settings=settings, whole=None), cache_tables=False)


def fit_velocity(
    site: Site, shots: Sequence[Shot], start: Velocity, rounds: int = _ROUNDS
) -> Velocity:
    """Each layer's vp, one ratio of vp to vs, and a delay for each station. A grid is kept."""
    codes = sorted({pick.station for shot in shots for pick in shot.picks})
    picks = [pick for shot in shots for pick in shot.picks]
    s_wave = np.array([pick.phase == "S" for pick in picks])
    of_shot = np.repeat(np.eye(len(shots)), [len(shot.picks) for shot in shots], axis=0)
    of_station = np.array([[pick.station == code for code in codes] for pick in picks], float)
    times_s = np.array([p.time_ns - s.picks[0].time_ns for s in shots for p in s.picks]) * 1e-9
    errors_s = Network(site).timing_errors_s(picks) * np.where(s_wave, S_ERROR_FACTOR, 1)

    velocity = start.model_copy(update={"delays_ms": {}})
    speeds = 0 if start.grid else 1 + len(start.layers)
    fits_s = bool(speeds and s_wave.any())
    delays_s, moved = np.zeros(len(codes)), np.zeros(speeds + fits_s)
    for _ in range(rounds if speeds else 1):
        travel_s = _travel_s(site, velocity, shots)
        # Slowing every layer alike scales every time, which gives the first layer's share free.
        shares = [
            (travel_s - _travel_s(site, _scaled(velocity, _PROBE * unit, 0), shots)) / _PROBE
            for unit in np.eye(speeds)[1:]
        ]
        columns = [sum(shares) - travel_s, *(-share for share in shares)][:speeds]
        columns += [-travel_s * s_wave] * fits_s
        of_delay = of_station * np.where(s_wave, velocity.vp / velocity.s_speed_m_s, 1)[:, None]
        doubts = [_SPEED_DOUBT] * len(moved) + [_DELAY_DOUBT * site.crossing_s] * len(codes)
        solution = _robust_solve(
            np.column_stack((*columns, of_delay, of_shot)),
            times_s - travel_s,
            errors_s,
            prior=np.pad(-moved, (0, len(codes) + len(shots))),
            doubts=np.append(doubts, np.full(len(shots), 1e3)),
        )
        step, delays_s = solution[: len(moved)], solution[len(moved) :][: len(codes)]
        moved += step
        if speeds:
            velocity = _scaled(velocity, step[:speeds], step[-1] * fits_s)
    delays_ms = {
        code: round(1000 * delay, 2) for code, delay in zip(codes, delays_s.tolist(), strict=True)
    }
    return velocity.model_copy(update={"delays_ms": {**start.delays_ms, **delays_ms}})


def _scaled(velocity: Velocity, log_factors: Floats, s_log_factor: float) -> Velocity:
    changes = [
        {"vp": layer.vp * factor, "vs": layer.s_speed_m_s * factor * float(np.exp(s_log_factor))}
        for layer, factor in zip(
            (velocity, *velocity.layers), np.exp(log_factors).tolist(), strict=True
        )
    ]
    layers = (
        layer.model_copy(update=c) for layer, c in zip(velocity.layers, changes[1:], strict=True)
    )
    return velocity.model_copy(update={**changes[0], "layers": tuple(layers)})


def _travel_s(site: Site, velocity: Velocity, shots: Sequence[Shot]) -> Floats:
    whole, times = with_velocity(site, velocity), []
    for shot in shots:
        network = whole.at(shot.time_ns)
        s_wave = np.array([[pick.phase == "S" for pick in shot.picks]])
        times.append(
            network.travel.rays(shot.point[None], network.rows_of(shot.picks)[None], s_wave)[0][0]
        )
    return np.concatenate(times)


def _robust_solve(
    design: Floats, sides: Floats, errors: Floats, prior: Floats, doubts: Floats
) -> Floats:
    weights = errors**-2
    for _ in range(10):
        weighted = design.T * weights
        normal = weighted @ design + np.diag(doubts**-2)
        solution = np.asarray(np.linalg.solve(normal, weighted @ sides + prior / doubts**2), float)
        sigmas = np.abs(sides - design @ solution) / errors
        scale = max(MAD_TO_SIGMA * float(np.median(sigmas)), 1)
        weights = (scale * errors) ** -2 / (1 + (sigmas / (CAUCHY_WIDTH * scale)) ** 2)
    return solution
