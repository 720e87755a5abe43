"""Whether picks that fit one source do so by more than chance."""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..location.fitting import Fit, Observed
from ..location.network import Network
from .pool import Pool

ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
_LOG_ODDS_AGAINST_ORIGIN = 6.0
"""That an event begins at one given instant, before any pick is seen."""
_OUTSIDE_COST = 10.0
"""For each aperture beyond the stations, since networks are laid out around their sources."""
_RELABEL_COST = 1.0
_ECHO_SHARE = 0.65
"""A candidate with more of its picks on another event's P or S is taken for that wave."""


def log_odds(
    network: Network, pool: Pool, indices: Ints, observed: Observed, fit: Fit, variances: Floats
) -> Floats:
    """Each pick counts by how much likelier the event makes it than the background does.

    Against that stand the nearer stations that stayed silent, and the many places and times at
    which a source could have been tried. The slots are those of `candidates`.
    """
    events, slots = indices.shape
    stations = slots // 2 if observed.s_wave.any() else slots
    evident = observed.present & pool.evident[indices]
    echo = evident & pool.echo[indices]
    mostly_echo = echo.sum(axis=1) > _ECHO_SHARE * evident.sum(axis=1)
    evident &= ~(echo & mostly_echo[:, None])

    own = (evident & pool.after_quiet[indices]).sum(axis=1)
    rate_hz = _background_hz(network, pool, fit.sources[:, 3], own) / stations
    rate_hz = rate_hz[:, None] + pool.coda_rate_hz[indices]
    sigmas = np.sqrt(variances)
    gains = -np.log(ROOT_TWO_PI * sigmas * rate_hz) - (fit.residuals_s / sigmas) ** 2 / 2
    gains += pool.log_chance[indices]
    gains -= _RELABEL_COST * (observed.s_wave != pool.labelled_s[indices])

    by_phase = (events, -1, stations)
    total = np.zeros(events)
    # A fibre hears other events than geophones do, so its silence is not held against them.
    kinds = network.fibre_of[observed.rows[0, :stations]]
    for kind in np.unique(kinds):
        own_kind = kinds == kind
        total += _case_outward(
            evident.reshape(by_phase)[..., own_kind],
            (gains * evident).reshape(by_phase)[..., own_kind],
            fit.travel_s[:, None, :stations][..., own_kind].argsort(axis=2),
        )

    typical_s = np.vecdot(sigmas, evident) / np.maximum(evident.sum(axis=1), 1)
    blur_m = ROOT_TWO_PI * np.maximum(typical_s, network.pick_error_s) * network.vp_m_s
    places = np.maximum((network.volume.high - network.volume.low) / blur_m[:, None], 1)
    odds = total - np.log(places).sum(axis=1) - _LOG_ODDS_AGAINST_ORIGIN
    points, stations_at = fit.sources[:, :3], network.stations.positions
    outside = points - points.clip(stations_at.min(axis=0), stations_at.max(axis=0))
    odds -= _OUTSIDE_COST * np.linalg.norm(outside, axis=1) / network.stations.aperture_m
    enough = evident.reshape(by_phase).any(axis=1).sum(axis=1) >= network.min_stations
    return np.where(enough, odds, -np.inf)


def _case_outward(evident: Mask, gains: Floats, outward: Ints) -> Floats:
    """Go outward from the source, and stop where the case is strongest. Summed over the phases."""
    hits = np.take_along_axis(evident, outward, axis=2).cumsum(axis=2)
    gained = np.take_along_axis(gains, outward, axis=2).cumsum(axis=2)
    tried = np.arange(1, evident.shape[2] + 1)
    log_factorial = np.log(np.arange(len(tried) + 2).clip(1)).cumsum()
    ways = log_factorial[tried + 1] - log_factorial[hits] - log_factorial[tried - hits]
    total: Floats = np.maximum((gained - ways).max(axis=2), 0).sum(axis=1)
    return total


def _background_hz(network: Network, pool: Pool, origins_s: Floats, own: Ints) -> Floats:
    """Other picks a second on the whole network: before the event, or during it if more."""
    strays = pool.free & pool.evident & ~pool.echo
    before_s, during_s = 2 * network.longest_s, network.longest_s / 2
    before = pool.count_between(strays, origins_s - before_s, origins_s)
    # An event's own S and coda must not count against it.
    during = pool.count_between(strays & pool.after_quiet, origins_s, origins_s + during_s) - own
    return np.maximum((before + 1) / before_s, during / during_s)
