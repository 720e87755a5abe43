"""The sources of a batch of events by the site's method, and how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.ellipsoids import CHI_SQUARED_95
from .errors import covariances, shown_variances
from .fitting import Fit, Observed, descend, evaluate, masked_median
from .methods import direct, simplex
from .mirrors import mirror_offsets
from .network import Network
from .quality import in_a_line, mirrored, poor_depth, station_spreads

_STEPS = 30
_OUTLIER_SIGMAS = 3.5
_LOOSE_FIT = 3.0
"""The mean residual, in pick errors."""
_FAR_BETTER = 0.6
_PICKS_FOR_A_CELL = 20


@dataclass(frozen=True, eq=False)
class Solved:
    used: Observed
    out_of_line: Mask
    fit: Fit
    covariance: Floats
    methods: list[str]
    hopeless: Mask
    at_edge: Mask
    depth_doubtful: Mask
    depth_unknown: Mask
    mirrors: Floats
    """Another place that fits as well, for each event. NaN if there is none."""


def solve(network: Network, offered: Observed, starts: Floats, rejecting: bool) -> Solved:
    """A robust gradient fit finds the picks that are out of line, whatever the method."""
    used, fit, variances, out_of_line = _robust_fit(network, offered, starts, rejecting)
    covariance, unknown = covariances(network, used, fit, variances)
    points, volume = fit.sources[:, :3], network.volume
    at_wall = (points < volume.low + 0.01) | (points > volume.high - 0.01)
    spreads = station_spreads(network, used)
    doubtful = at_wall[:, 2] | unknown[:, 2] | mirrored(network, used, spreads)
    doubtful |= poor_depth(network, np.sqrt(covariance[:, range(3), range(3)]))
    offsets = mirror_offsets(network, offered, fit, variances, covariance)
    doubtful |= offsets[:, 2] ** 2 > CHI_SQUARED_95 * covariance[:, 2, 2]

    sources, methods = _by_method(network, used, fit.sources)
    if network.search.seam_z is not None and doubtful.any():
        sources[doubtful, 2] = network.search.seam_z
        sources[doubtful] = descend(
            network,
            used[doubtful],
            sources[doubtful],
            variances[doubtful],
            _STEPS,
            False,
            hold_z=True,
        )
    # The errors are those of least squares, so any other answer is as much less sure as it differs.
    moved = sources[:, :3] - points
    return Solved(
        used=used,
        out_of_line=out_of_line,
        fit=evaluate(network, used, sources),
        covariance=covariance + moved[:, :, None] * moved[:, None],
        methods=methods,
        hopeless=unknown[:, :2].any(axis=1) | in_a_line(spreads),
        at_edge=at_wall[:, 0] | at_wall[:, 1],
        depth_doubtful=doubtful,
        depth_unknown=unknown[:, 2],
        mirrors=np.where(offsets.any(axis=1, keepdims=True), points + offsets, np.nan),
    )


def _by_method(network: Network, used: Observed, fitted: Floats) -> tuple[Floats, list[str]]:
    method, sources, names = network.search.method, fitted.copy(), ["gradient"] * len(fitted)
    for event in range(len(fitted)) if method != "gradient" else ():
        one = used[np.array([event])]
        source = (
            direct(network, one) if method == "direct" else simplex(network, one, fitted[event])
        )
        if source is not None:
            sources[event], names[event] = source, method
    return sources, names


def _robust_fit(
    network: Network, offered: Observed, starts: Floats, rejecting: bool
) -> tuple[Observed, Fit, Floats, Mask]:
    """The picks to use, the fit to them, their variances, and which picks are out of line."""
    sources, misfits = _rough_fit(network, offered, starts)
    # A start that rests on other picks, or on another model, can lie in the wrong valley.
    if (loose := np.flatnonzero(misfits > _LOOSE_FIT)).size:
        cells = np.array([_best_cell(network, offered, event) for event in loose.tolist()])
        others, other_misfits = _rough_fit(network, offered[loose], cells)
        better = other_misfits < _FAR_BETTER * misfits[loose]
        sources[loose[better]] = others[better]

    variances = shown_variances(
        offered, evaluate(network, offered, sources), network.velocity_error
    )
    sources = descend(network, offered, sources, variances, _STEPS // 3, robust=True)
    sigmas = np.abs(evaluate(network, offered, sources).residuals_s) / np.sqrt(variances)
    sigmas[~offered.present] = np.inf
    last_needed = np.sort(sigmas, axis=1)[:, : network.min_stations][:, -1:]
    out_of_line = offered.present & (sigmas > np.maximum(_OUTLIER_SIGMAS, last_needed))
    used = offered.only(~out_of_line) if rejecting else offered

    sources = descend(network, used, sources, variances, _STEPS, robust=False)
    return used, evaluate(network, used, sources), variances, out_of_line


def _rough_fit(network: Network, offered: Observed, starts: Floats) -> tuple[Floats, Floats]:
    """The sources, and their mean residuals in pick errors."""
    fit = evaluate(network, offered, np.pad(starts, ((0, 0), (0, 1))))
    sources = np.column_stack((starts, masked_median(fit.residuals_s, offered.present)))
    variances = offered.variances(fit.travel_s, network.velocity_error)
    sources = descend(network, offered, sources, variances, _STEPS // 3, robust=True)
    misses = np.abs(evaluate(network, offered, sources).residuals_s) / offered.errors_s
    return sources, np.vecdot(misses, offered.present) / np.maximum(offered.present.sum(axis=1), 1)


def _best_cell(network: Network, offered: Observed, event: int) -> Floats:
    """The centre of the one that best fits the event's first picks."""
    slots = event, np.flatnonzero(offered.present[event])[:_PICKS_FOR_A_CELL]
    travel_s = network.tables[offered.s_wave[slots].astype(int), offered.rows[slots]]
    origins_s = offered.times_s[slots][:, None] - travel_s
    misfits = np.abs(origins_s - np.median(origins_s, axis=0)).sum(axis=0)
    centre: Floats = network.volume.cells[misfits.argmin()]
    return centre
