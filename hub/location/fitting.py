"""Gauss-Newton steps toward the sources that best explain some arrival times.

Many events are fitted at once: arrays are shaped (events, slots), and a slot may be empty.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from .network import Network

S_ERROR_FACTOR = 2.0
"""S is picked in the coda of P, and its speed is less well known."""
CAUCHY_WIDTH = 2.4
"""Keeps 95% of the efficiency of least squares when there are no outliers."""


@dataclass(frozen=True, slots=True, eq=False)
class Observed:
    """Arrival times, in seconds from any one reference for each event."""

    rows: Ints
    s_wave: Mask
    times_s: Floats
    errors_s: Floats
    present: Mask

    def __getitem__(self, events: Mask | Ints) -> "Observed":
        arrays = (self.rows, self.s_wave, self.times_s, self.errors_s, self.present)
        return Observed(*(array[events] for array in arrays))  # type: ignore[arg-type]

    def only(self, slots: Mask) -> "Observed":
        return replace(self, present=self.present & slots)

    def variances(self, travel_s: Floats, velocity_error: float) -> Floats:
        """Of the residuals, given the share by which a travel time may be off."""
        variances = self.errors_s**2 + (velocity_error * travel_s) ** 2
        return np.where(self.s_wave, S_ERROR_FACTOR**2 * variances, variances)


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    sources: Floats
    """Rows of x, y, z and the origin time in seconds."""
    travel_s: Floats
    design: Floats
    """How each time moves with the four unknowns, shaped (events, 4, slots).

    The origin time counts in metres at the speed of P, so that one damping suits all four.
    """
    residuals_s: Floats


def evaluate(network: Network, observed: Observed, sources: Floats) -> Fit:
    travel_s, gradients = network.travel.rays(sources[:, :3], observed.rows, observed.s_wave)
    design = np.empty((len(sources), 4, travel_s.shape[1]))
    design[:, :3], design[:, 3] = gradients, 1 / network.vp_m_s
    return Fit(sources, travel_s, design, observed.times_s - sources[:, 3:] - travel_s)


def descend(
    network: Network,
    observed: Observed,
    start: Floats,
    variances: Floats,
    steps: int,
    robust: bool,
    hold_z: bool = False,
    high: Floats | None = None,
) -> Floats:
    """Better sources, inside the search volume. A robust fit lets outliers pull only weakly.

    `high` takes the place of the volume's upper corner.
    """
    walls = network.volume.low, network.volume.high if high is None else high
    close_m = 0.05 * network.pick_error_s * network.vp_m_s
    sources, moving = start.copy(), np.arange(len(start))
    precision = observed.present / variances
    damping = np.full(len(start), 1e-4)
    cost, normal, pull = _linearize(evaluate(network, observed, start), precision, robust)
    for _ in range(steps):
        step = _step(walls, sources[moving, :3], normal, pull, damping, hold_z)
        trial = sources[moving] + step / (1, 1, 1, network.vp_m_s)
        outcome = _linearize(evaluate(network, observed, trial), precision, robust)
        better = outcome[0] <= cost
        sources[moving[better]] = trial[better]
        for kept, new in zip((cost, normal, pull), outcome, strict=True):
            kept[better] = new[better]
        damping = np.where(better, damping / 10, np.maximum(damping * 10, 1e-3))
        going = np.vecdot(step, step) > close_m**2
        if not going.any():
            break
        if not going.all():
            observed, moving = observed[going], moving[going]
            precision, damping, cost = precision[going], damping[going], cost[going]
            normal, pull = normal[going], pull[going]
    return sources


def masked_median(values: Floats, present: Mask) -> Floats:
    """Of each row's present values."""
    ordered = np.sort(np.where(present, values, np.inf), axis=1)
    count = np.maximum(present.sum(axis=1), 1)
    events = np.arange(len(values))
    medians: Floats = (ordered[events, (count - 1) // 2] + ordered[events, count // 2]) / 2
    return medians


def robust_misfit(residuals_s: Floats, precision: Floats) -> Floats:
    """What a robust fit makes least, for each event."""
    misfits: Floats = np.log1p(residuals_s**2 * precision / CAUCHY_WIDTH**2).sum(axis=1)
    return misfits


def _linearize(fit: Fit, precision: Floats, robust: bool) -> tuple[Floats, Floats, Floats]:
    """The misfit, and both sides of the normal equations."""
    losses = fit.residuals_s**2 * precision
    if robust:
        spread = 1 + losses / CAUCHY_WIDTH**2
        losses, precision = np.log(spread), precision / spread
    weighted = fit.design * precision[:, None]
    return (
        losses.sum(axis=1),
        weighted @ fit.design.mT,
        np.vecdot(weighted, fit.residuals_s[:, None]),
    )


def _step(
    walls: tuple[Floats, Floats],
    points: Floats,
    normal: Floats,
    pull: Floats,
    damping: Floats,
    hold_z: bool,
) -> Floats:
    scale = normal[:, 3, 3] + 1e-12
    damped = normal + ((damping + 1e-10) * scale)[:, None, None] * np.eye(4)
    step = np.asarray(np.linalg.solve(damped, pull[..., None])[..., 0], float)
    room_below, room_above = walls[0] - points, walls[1] - points
    if hold_z:
        room_below[:, 2] = room_above[:, 2] = 0
    allowed = step[:, :3].clip(room_below, room_above)
    if (blocked := allowed != step[:, :3]).any():
        # Pin the blocked axes to the wall with a stiff spring, and let the others make up for it.
        spring = blocked * (1e8 * scale[:, None])
        damped[:, range(3), range(3)] += spring
        pull = pull + np.pad(spring * allowed, ((0, 0), (0, 1)))
        step[:] = np.linalg.solve(damped, pull[..., None])[..., 0]
        step[:, :3] = step[:, :3].clip(room_below, room_above)
    return step
