"""After a blast or large event: how far the response reaches, and when it should die down."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from .history import BLAST, DAY_NS, HOUR_NS, Events, History
from .omori import LEAST_EVENTS, Omori, fit_omori
from .wording import MONITORING_IS_OUT

FOLLOWED_HOURS = 48
_BACKGROUND_NS = 14 * DAY_NS
_REACH_M = 1000.0
_RADIUS_SHARE = 0.9
_RADIUS_HOURS = 2.0
"""Aftershocks stand out best from the background early on."""
_MOST_EARLIER = 20
_LEAST_EARLIER = 3
_CHART_BINS = 14


@dataclass(frozen=True)
class Reentry:
    """Advice to a competent person. A missing figure has its reason."""

    event_id: int
    time_ns: int
    is_blast: bool
    x: float
    y: float
    energy_j: float | None
    radius_m: float
    """In plan. It holds 90% of the events above background, or is the site's least radius."""
    watched_hours: float = 0.0
    events: int = 0
    """Within the radius since."""
    law: Omori | None = None
    basis: str = ""
    reason: str = ""
    observed: tuple[tuple[float, float], ...] = ()
    """Hours since, and the events per hour around then."""

    @property
    def background_ns(self) -> int | None:
        """When the rate is expected to be back within twice the background. At most a year on."""
        hours = min(self.law.background_hours, 8760) if self.law else None
        return None if hours is None else self.time_ns + round(hours * HOUR_NS)

    @property
    def wait_until_ns(self) -> int | None:
        """The later of that and the end of the fast decay: a busy background shortens the first."""
        if not self.law or self.background_ns is None:
            return None
        return max(self.background_ns, self.time_ns + round(self.law.curvature_hours * HOUR_NS))

    def unwatched(self) -> "Reentry":
        """As it stands while the hub can't see the mine."""
        return replace(self, law=None, basis="", reason=MONITORING_IS_OUT)


def triggers(history: History, large_energy_j: float | None) -> Events:
    """Located blasts and large events. The further shots of a blast within a minute are dropped."""
    blasts, events = history.blasts, history.events
    apart = np.hypot(np.diff(blasts.x), np.diff(blasts.y)) > 200
    first = np.append(True, (np.diff(blasts.time_ns) > HOUR_NS // 60) | apart)[: len(blasts)]
    both = Events.joined([blasts[first], events[events.energy_j >= (large_energy_j or np.inf)]])
    return both[np.isfinite(both.x + both.y)].in_order()


def estimate_reentry(
    history: History, causes: Events, row: int, now_ns: int, least_radius_m: float
) -> Reentry:
    """For one of the `triggers`, from its own sequence, or else from earlier ones of its kind."""
    own = _Sequence(history, causes, row, now_ns)
    cause = causes[row : row + 1]
    is_blast, energy_j = bool(cause.kind[0] == BLAST), float(cause.energy_j[0])
    radius_m = max(least_radius_m, _radius_m([own]))
    law, basis = _fit([own], radius_m), "its own sequence"
    alike = np.flatnonzero(causes.kind[:row] == cause.kind[0])[-_MOST_EARLIER:]
    if not law and len(alike) >= _LEAST_EARLIER:
        earlier = [_Sequence(history, causes, n, int(cause.time_ns[0])) for n in alike.tolist()]
        earlier = [sequence for sequence in earlier if sequence.watched_hours >= _RADIUS_HOURS]
        usual_m = max(radius_m, _radius_m(earlier))
        usual = _fit(earlier, usual_m) if len(earlier) >= _LEAST_EARLIER else None
        background = own.background(usual_m)
        if usual and background:
            # A response well above the usual one must not be given the usual time.
            expected = usual.excess(own.watched_hours) + background * own.watched_hours
            if len(own.hours(usual_m)) <= expected + 3 * expected**0.5 + 1:
                law, radius_m = replace(usual, background=background), usual_m
                basis = f"{len(earlier)} earlier {'blasts' if is_blast else 'large events'}"
    hours = own.hours(radius_m)
    if own.is_cut:
        law, reason = None, "monitoring was out for part of the time since"
    elif not own.background(radius_m):
        reason = "under a day before it was monitored, so the background is unknown"
    elif len(hours) < LEAST_EVENTS:
        reason = f"a fit needs {LEAST_EVENTS} events within the radius, and has {len(hours)}"
    else:
        reason = "the rate since shows no decay, so no time can be given"
    return Reentry(
        *(int(cause.id[0]), int(cause.time_ns[0]), is_blast, float(cause.x[0]), float(cause.y[0])),
        *(None if np.isnan(energy_j) else energy_j, radius_m, own.watched_hours, len(hours), law),
        *((basis, "") if law else ("", reason)),
        _observed(hours, own.watched_hours),
    )


def recent_reentries(
    history: History, causes: Events, now_ns: int, least_radius_m: float
) -> list[Reentry]:
    """Newest first: the last eight and the three largest of a week, until they have died down."""
    rows = np.flatnonzero((causes.time_ns >= now_ns - 7 * DAY_NS) & (causes.time_ns < now_ns))
    largest = rows[np.argsort(np.nan_to_num(causes.energy_j[rows]))[-3:]]
    chosen = np.union1d(rows[-8:], largest)[::-1].tolist()
    found = (estimate_reentry(history, causes, row, now_ns, least_radius_m) for row in chosen)
    followed_ns = FOLLOWED_HOURS * HOUR_NS
    return [r for r in found if max(r.time_ns + followed_ns, r.wait_until_ns or 0) > now_ns]


class _Sequence:
    """Events near a cause. It ends with the next nearby blast or larger event."""

    def __init__(self, history: History, causes: Events, row: int, now_ns: int) -> None:
        at_ns, x, y = int(causes.time_ns[row]), causes.x[row], causes.y[row]
        end_ns = max(at_ns + 1, min(now_ns, at_ns + FOLLOWED_HOURS * HOUR_NS))
        later = causes.between(at_ns + 1, end_ns)
        rival = (later.kind == BLAST) | ~(later.energy_j <= causes.energy_j[row])
        rival &= np.hypot(later.x - x, later.y - y) <= _REACH_M / 2
        end_ns = int(later.time_ns[rival].min(initial=end_ns))
        self.watched_hours = max((end_ns - at_ns) / HOUR_NS, 1e-6)
        lost_ns = history.outages.lost_ns(np.array([at_ns]), np.array([end_ns]), now_ns)[0]
        self.is_cut = bool(lost_ns > max(0.05 * (end_ns - at_ns), HOUR_NS / 120))
        after = history.events.between(at_ns + 1, end_ns)
        before = history.events.between(at_ns - _BACKGROUND_NS, at_ns)
        self.after_hours = (after.time_ns - at_ns) / HOUR_NS
        self.after_m, self.before_m = (np.hypot(e.x - x, e.y - y) for e in (after, before))
        self._before_days = (at_ns - 1 - before.time_ns) // DAY_NS
        day_ends_ns = at_ns - DAY_NS * np.arange(_BACKGROUND_NS // DAY_NS)
        self._watched = history.coverage(day_ends_ns, DAY_NS, at_ns)
        self.before_hours = 24 * float(self._watched.sum())

    def hours(self, radius_m: float) -> Floats:
        return np.asarray(self.after_hours[self.after_m <= radius_m])

    def background(self, radius_m: float) -> float:
        """Per hour on the median earlier day, which other sequences raise less than the mean."""
        whole = self._watched >= 0.75
        if not whole.any():
            return 0.0
        counts = np.bincount(self._before_days[self.before_m <= radius_m], minlength=len(whole))
        return max(float(np.median(counts[whole] / self._watched[whole])), 1.0) / 24


def _radius_m(sequences: list[_Sequence]) -> float:
    """0 if the early events do not stand out from the background."""
    edges_m = np.linspace(0, _REACH_M, 101)
    seen, usual = np.zeros(100), np.zeros(100)
    for each in sequences:
        if each.before_hours and not each.is_cut:
            early_m = each.after_m[each.after_hours <= _RADIUS_HOURS]
            share = min(each.watched_hours, _RADIUS_HOURS) / each.before_hours
            seen += np.histogram(early_m, edges_m)[0]
            usual += np.histogram(each.before_m, edges_m)[0] * share
    excess = np.cumsum(seen - usual)
    if not (excess >= np.maximum(5, 3 * np.sqrt(np.cumsum(usual)))).any():
        return 0.0
    return float(edges_m[1 + np.argmax(excess >= _RADIUS_SHARE * excess.max())])


def _fit(sequences: list[_Sequence], radius_m: float) -> Omori | None:
    """The mean sequence, over the time that most of them were followed for."""
    sequences = [each for each in sequences if not each.is_cut and each.background(radius_m)]
    if not sequences:
        return None
    watched_hours = float(np.quantile([s.watched_hours for s in sequences], 0.25, method="lower"))
    sequences = [each for each in sequences if each.watched_hours >= watched_hours]
    hours = np.concatenate([each.hours(radius_m) for each in sequences])
    background = sum(each.background(radius_m) for each in sequences)
    law = fit_omori(hours[hours <= watched_hours], watched_hours, background)
    count = len(sequences)
    return replace(law, k=law.k / count, background=background / count) if law else None


def _observed(hours: Floats, watched_hours: float) -> tuple[tuple[float, float], ...]:
    edges = np.geomspace(min(0.03, watched_hours / 10), watched_hours, _CHART_BINS)
    middles, edges = np.sqrt(np.append(edges[0] / 4, edges[:-1]) * edges), np.append(0, edges)
    rates = np.histogram(hours, edges)[0] / np.diff(edges)
    return tuple(
        (h, rate) for h, rate in zip(middles.tolist(), rates.tolist(), strict=True) if rate
    )
