"""Robust locations with honest errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.events import Arrival, Origin
from ...core.picks import Phase, Pick
from ...core.times import to_ns
from .fitting import Observed
from .network import Network, clock_doubt
from .on_fibre import along_fibre
from .quality import azimuthal_gaps, grade_of, ill_fitting
from .solving import solve

CODA = "coda"
REJECTED = "rejected: far out of line"
_KEPT = "far out of line, but used as the reviewer chose"
_GUESSED = "it rests on picks that were called P and read as S, so it may be far from here"
_IN_A_LINE = "the stations that picked it lie in a line, or too close together"
_MIRRORED = (
    "its stations lie near one plane, so it may be on the other side, if there is rock at "
    "x {:.0f}, y {:.0f}, z {:.0f}"
)
_MAY_BE_S = (0.4, 1.1)
"""How long after P, as a share of its travel time, S comes in any usual rock."""
_AHEAD = 0.1
"""A spare pick this share of the travel time before P is no part of the event."""
_BATCH = 500
_STATIONS_IN_A_FIBRE = 5

Members = Sequence[tuple[Pick, Phase | None]]
"""An event's picks in time order, each with the wave that it is taken to be. None is coda."""


@dataclass(frozen=True)
class Unlocated:
    time_ns: int
    reason: str


def locate(
    network: Network, groups: Sequence[Members], starts: Floats, rejecting: bool = True
) -> list[Origin | Unlocated]:
    """Each group from its own starting point. P alone is used, unless too few stations have it.

    Unless `rejecting`, picks that are far out of line are used all the same, and marked.
    """
    return [
        outcome
        for first in range(0, len(groups), _BATCH)
        for outcome in _locate(
            network, groups[first : first + _BATCH], starts[first:][:_BATCH], rejecting
        )
    ]


def _locate(
    network: Network, groups: Sequence[Members], starts: Floats, rejecting: bool
) -> list[Origin | Unlocated]:
    references_ns = [members[0][0].time_ns for members in groups]
    phased = _observe(network, groups, references_ns)
    few_p = (phased.present & ~phased.s_wave).sum(axis=1) < network.min_stations
    offered = phased.only(few_p[:, None] | network.search.use_s | ~phased.s_wave)
    solved = solve(network, _fibres_tempered(network, offered), starts, rejecting)
    used, fit = solved.used, solved.fit
    counts = used.present.sum(axis=1)
    rms_ms = 1000 * np.sqrt(np.vecdot(fit.residuals_s**2, used.present) / counts)
    on_fibres = (used.present & (network.fibre_of[used.rows] > 0)).sum(axis=1)
    independent = counts - on_fibres + np.minimum(on_fibres, _STATIONS_IN_A_FIBRE)
    gaps_deg = azimuthal_gaps(network, used, fit.sources[:, :3])
    ill = ill_fitting(network, used, fit)
    unsound = solved.at_edge | ill | ~(used.present & ~used.s_wave).any(axis=1)
    mirrors = solved.mirrors.tolist()
    covariances = solved.covariance[:, (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)].tolist()

    outcomes: list[Origin | Unlocated] = []
    for event, members in enumerate(groups):
        if reason := _too_few(network, members):
            outcomes.append(Unlocated(references_ns[event], reason))
            continue
        x, y, z, origin_s = fit.sources[event].tolist()
        error_x, error_y, error_z = (variance**0.5 for variance in covariances[event][:3])
        slots = (fit.residuals_s, fit.travel_s, solved.out_of_line, used.present)
        arrivals = _arrivals(network, members, *(slot[event].tolist() for slot in slots))
        resolved, beyond = not solved.depth_doubtful[event], solved.at_edge[event]
        gap_deg = float(gaps_deg[event])
        assured = resolved and not few_p[event]
        guessed = few_p[event] and _reads_p_as_s(arrivals)
        notes = _remarks(network, arrivals, few_p[event], ill[event], beyond, resolved)
        across_m, mirror = max(error_x, error_y), mirrors[event]
        if not math.isnan(mirror[0]):
            notes = (*notes, _MIRRORED.format(*mirror))
            across_m, assured = max(across_m, math.dist((x, y), mirror[:2])), False
        grade = grade_of(network, independent[event], gap_deg, across_m, assured)
        origin = Origin(
            time_ns=references_ns[event] + to_ns(origin_s),
            x=x,
            y=y,
            z=z,
            error_x=error_x,
            error_y=error_y,
            error_z=None if solved.depth_unknown[event] else error_z,
            residual_ms=float(rms_ms[event]),
            arrivals=arrivals,
            notes=(*notes, _GUESSED) if guessed else notes,
            covariance=tuple(covariances[event]),
            gap_deg=gap_deg,
            grade="poor" if unsound[event] or guessed else grade,
            depth_resolved=resolved,
            method=solved.methods[event],
        )
        if network.site.settings.fibres and (ring := along_fibre(network, origin)):
            outcomes.append(ring)
        elif solved.hopeless[event]:
            outcomes.append(Unlocated(references_ns[event], _IN_A_LINE))
        else:
            outcomes.append(origin)
    return outcomes


def _observe(network: Network, groups: Sequence[Members], references_ns: list[int]) -> Observed:
    lengths = np.array([len(members) for members in groups])
    filled = np.arange(lengths.max()) < lengths[:, None]
    picks = [pick for members in groups for pick, _ in members]
    phases = [phase for members in groups for _, phase in members]
    times_ns = np.array([pick.time_ns for pick in picks]) - np.repeat(references_ns, lengths)
    # An empty slot repeats the pick before it, and is not present.
    places = filled.cumsum().reshape(filled.shape) - 1
    return Observed(
        rows=network.rows_of(picks)[places],
        s_wave=np.array([phase == "S" for phase in phases])[places],
        times_s=times_ns[places] * 1e-9,
        errors_s=network.timing_errors_s(picks)[places],
        present=filled & np.array([phase is not None for phase in phases])[places],
    )


def _fibres_tempered(network: Network, observed: Observed) -> Observed:
    """A fibre's groups share one clock and nearly one path, so together they weigh only so much."""
    errors_s = observed.errors_s
    for number in range(1, len(network.site.settings.fibres) + 1):
        on_it = observed.present & (network.fibre_of[observed.rows] == number)
        excess = np.maximum(on_it.sum(axis=1, keepdims=True) / _STATIONS_IN_A_FIBRE, 1)
        errors_s = np.where(on_it, errors_s * np.sqrt(excess), errors_s)
    return replace(observed, errors_s=errors_s)


def _reads_p_as_s(arrivals: Sequence[Arrival]) -> bool:
    """With a free choice of waves, a few picks can be made to fit a wrong place well."""
    return any(a.used and (a.pick.phase, a.phase) == ("P", "S") for a in arrivals)


def _too_few(network: Network, members: Members) -> str:
    stations = len({pick.station for pick, phase in members if phase})
    if stations >= network.min_stations:
        return ""
    return f"only {stations} stations have picks, and {network.min_stations} are needed"


def _arrivals(
    network: Network,
    members: Members,
    residuals_s: list[float],
    travel_s: list[float],
    out_of_line: list[bool],
    used: list[bool],
) -> tuple[Arrival, ...]:
    with_p = {pick.station for pick, phase in members if phase == "P"}
    arrivals = []
    for slot, (pick, phase) in enumerate(members):
        residual_s = residuals_s[slot]
        if used[slot] and out_of_line[slot]:
            note = _KEPT
        elif used[slot]:
            doubted = pick.clock_error_s > network.pick_error_s
            note = f"counts for less: {clock_doubt(pick)}" if doubted else ""
        elif phase:
            note = REJECTED if out_of_line[slot] else "only P is used"
        elif pick.station not in with_p and _is_stray_p(pick, residual_s, travel_s[slot]):
            phase, note = "P", REJECTED
            with_p.add(pick.station)
        elif residual_s < -_AHEAD * travel_s[slot]:
            continue
        else:
            note = CODA
        arrivals.append(Arrival(pick, phase, residual_s if phase else None, used[slot], note))
    return tuple(arrivals)


def _is_stray_p(pick: Pick, late_s: float, travel_s: float) -> bool:
    """Whether a pick at a station with no P is shown as a P that went wrong."""
    soonest_s, latest_s = (share * travel_s for share in _MAY_BE_S)
    return late_s < soonest_s or (late_s > latest_s and pick.phase == "P")


def _remarks(
    network: Network,
    arrivals: Sequence[Arrival],
    few_p: bool,
    ill: bool,
    beyond: bool,
    resolved: bool,
) -> tuple[str, ...]:
    rejected = [arrival.pick.station for arrival in arrivals if arrival.note == REJECTED]
    kept = [arrival.pick.station for arrival in arrivals if arrival.note == _KEPT]
    tied = ", so it is put in the seam" if network.search.seam_z is not None else ""
    remarks = {
        "S picks were used, because too few stations have P": few_p and not network.search.use_s,
        "no geophone confirms it": network.site.settings.fibres
        and all(network.fibre_of[network.rows_of([a.pick for a in arrivals if a.used])]),
        "its picks fit far worse than their errors and the velocities' allow": ill,
        "it lies at the edge of the search volume, and may be beyond it": beyond,
        f"the network does not resolve its elevation{tied}": not resolved,
        f"picks rejected at {', '.join(rejected)}": rejected,
        f"the reviewer's picks at {', '.join(kept)} are far out of line": kept,
    }
    return tuple(remark for remark, holds in remarks.items() if holds)
