"""Robust locations with honest errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.events import Arrival, Origin
from ...core.picks import Phase, Pick
from ...core.times import to_ns
from .errors import covariances, in_a_line, shown_variances
from .fitting import Fit, Observed, descend, evaluate, masked_median
from .network import Network

_STEPS = 30
_OUTLIER_SIGMAS = 3.5
_BATCH = 500

Members = Sequence[tuple[Pick, Phase | None]]
"""An event's picks, each with the wave that it is taken to be. None is coda."""


@dataclass(frozen=True)
class Unlocated:
    time_ns: int
    reason: str


def locate(network: Network, groups: Sequence[Members], starts: Floats) -> list[Origin | Unlocated]:
    """Each group from its own starting point. P alone is used, unless too few stations have it."""
    return [
        outcome
        for first in range(0, len(groups), _BATCH)
        for outcome in _locate(network, groups[first : first + _BATCH], starts[first:][:_BATCH])
    ]


def _locate(
    network: Network, groups: Sequence[Members], starts: Floats
) -> list[Origin | Unlocated]:
    references_ns = [min(pick.time_ns for pick, _ in members) for members in groups]
    phased = _observe(network, groups, references_ns)
    few_p = (phased.present & ~phased.s_wave).sum(axis=1) < network.min_stations
    offered = phased.only(few_p[:, None] | ~phased.s_wave)
    used, fit, variances = _robust_fit(network, offered, starts)
    covariance, unresolved = covariances(network, used, fit, variances)
    errors = np.sqrt(covariance[:, range(3), range(3)])
    hopeless = unresolved[:, :2].any(axis=1) | in_a_line(network, used)
    points, volume = fit.sources[:, :3], network.volume
    at_wall = (points < volume.low + 0.01) | (points > volume.high - 0.01)
    rms_s = np.sqrt(np.vecdot(fit.residuals_s**2, used.present) / used.present.sum(axis=1))

    outcomes: list[Origin | Unlocated] = []
    for event, members in enumerate(groups):
        if reason := _too_few(network, members) or (
            "the stations that picked it lie in a line, or too close together"
            * hopeless[event].item()
        ):
            outcomes.append(Unlocated(references_ns[event], reason))
            continue
        x, y, z, origin_s = fit.sources[event].tolist()
        error_x, error_y, error_z = errors[event].tolist()
        slots = (fit.residuals_s[event], offered.present[event], used.present[event])
        outcomes.append(
            Origin(
                time_ns=references_ns[event] + to_ns(origin_s),
                x=x,
                y=y,
                z=z,
                error_x=error_x,
                error_y=error_y,
                error_z=None if unresolved[event, 2] else error_z,
                residual_ms=1000 * float(rms_s[event]),
                arrivals=tuple(map(_arrival, members, *(slot.tolist() for slot in slots))),
                notes=_remarks(few_p[event], at_wall[event], unresolved[event]),
            )
        )
    return outcomes


def _observe(network: Network, groups: Sequence[Members], references_ns: list[int]) -> Observed:
    lengths = np.array([len(members) for members in groups])
    filled = np.arange(lengths.max()) < lengths[:, None]
    table = np.zeros((*filled.shape, 5))
    table[..., 3] = 1
    row_of, error_of = network.stations.row_of, network.timing_error_s
    table[filled] = [
        (
            row_of(pick.station),
            phase == "S",
            pick.time_ns - start,
            error_of(pick),
            phase is not None,
        )
        for members, start in zip(groups, references_ns, strict=True)
        for pick, phase in members
    ]
    rows, s_wave, times_ns, errors_s, present = np.moveaxis(table, 2, 0)
    return Observed(rows.astype(np.int64), s_wave > 0, times_ns * 1e-9, errors_s, present > 0)


def _robust_fit(
    network: Network, offered: Observed, starts: Floats
) -> tuple[Observed, Fit, Floats]:
    """The picks that are in line, the fit to them, and their variances."""
    fit = evaluate(network, offered, np.pad(starts, ((0, 0), (0, 1))))
    sources = np.column_stack((starts, masked_median(fit.residuals_s, offered.present)))
    variances = offered.variances(fit.travel_s, network.velocity_error)
    sources = descend(network, offered, sources, variances, _STEPS, robust=True)

    variances = shown_variances(
        offered, evaluate(network, offered, sources), network.velocity_error
    )
    sources = descend(network, offered, sources, variances, _STEPS, robust=True)
    sigmas = np.abs(evaluate(network, offered, sources).residuals_s) / np.sqrt(variances)
    sigmas[~offered.present] = np.inf
    last_needed = np.sort(sigmas, axis=1)[:, : network.min_stations][:, -1:]
    used = offered.only(sigmas <= np.maximum(_OUTLIER_SIGMAS, last_needed))

    sources = descend(network, used, sources, variances, _STEPS, robust=False)
    return used, evaluate(network, used, sources), variances


def _too_few(network: Network, members: Members) -> str:
    stations = len({pick.station for pick, phase in members if phase})
    if stations >= network.min_stations:
        return ""
    return f"only {stations} stations have picks, and {network.min_stations} are needed"


def _arrival(
    member: tuple[Pick, Phase | None], residual_s: float, offered: bool, used: bool
) -> Arrival:
    pick, phase = member
    if phase is None:
        return Arrival(pick, None, None, used=False, note="coda")
    note = "" if used else "rejected: far out of line" if offered else "only P is used"
    return Arrival(pick, phase, residual_s, used, note)


def _remarks(few_p: bool, at_wall: Mask, unresolved: Mask) -> tuple[str, ...]:
    remarks = {
        "S picks were used, because too few stations have P": few_p,
        "it lies at the edge of the search volume, and may be beyond it": at_wall[0] or at_wall[1],
        "the network does not resolve its elevation": at_wall[2] or unresolved[2],
    }
    return tuple(remark for remark, holds in remarks.items() if holds)
