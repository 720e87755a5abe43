"""A zone's hazard state at any times, from the site's rules. The hub and the report share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.hazard_settings import LEVELS, UNKNOWN, Rule
from .history import DAY_NS, HOUR_NS, History
from .indicators import LEAST_RANKED_DAYS, Indicators, window_of
from .wording import amount, clock, describe, monitoring_is_out, name_of, sentence
from .zones import FACE_STALE_DAYS, Outline

_NEVER = -(2**62)
_THIN_DAYS = 30
REPLAY_NS = 3 * DAY_NS
_MINUTE_NS = HOUR_NS // 60


@dataclass(frozen=True)
class ZoneState:
    zone: str
    time_ns: int
    state: str
    """One of `LEVELS`, or unknown."""
    reasons: tuple[str, ...]
    response: str = ""
    """The site's own text. Empty if it has written none."""
    at_least: str = ""
    """When the state is unknown: the level that rules still hold it at, if above low."""
    example_rules: bool = False
    since_ns: int | None = None
    held: dict[str, int] = field(default_factory=dict)
    """Each rule that is on, and when its value was last past the threshold."""

    @property
    def text(self) -> str:
        return f"{self.state}, at least {self.at_least}" if self.at_least else self.state

    @property
    def level(self) -> int:
        """1 for low up to 4 for severe, which an unknown state may still be held at. Else 0."""
        return (UNKNOWN, *LEVELS).index(self.at_least or self.state)


@dataclass(frozen=True, eq=False)
class _Course:
    rule: Rule
    values: Floats
    thresholds: Floats
    past: Mask
    on: Mask
    last_past_ns: Ints


class StateSeries:
    """`held` carries hysteresis on from the state before the first of the ordered times."""

    def __init__(
        self,
        indicators: Indicators,
        outline: Outline,
        times_ns: Ints,
        held: Mapping[str, int] | None = None,
    ) -> None:
        self.time_ns, self._indicators, self._zone = times_ns, indicators, outline.zone
        hazard, history = indicators.mine.hazard, indicators.history
        rules = hazard.rules_of(outline.zone)
        self._courses = [self._course(rule, (held or {}).get(_key(rule), _NEVER)) for rule in rules]
        self.level: Ints = np.max(
            [c.on * LEVELS.index(c.rule.state) for c in self._courses], axis=0
        )

        self._outage = history.outages.at(times_ns)
        recent = history.sums(np.ones(len(history.events)), times_ns, _THIN_DAYS * DAY_NS)
        thin = f"Data is thin: under {hazard.min_events} events in the last {_THIN_DAYS} days."
        lost = f"The zone has no face position from the last {FACE_STALE_DAYS} days."
        self._doubts = {thin: recent < hazard.min_events, lost: outline.is_lost(times_ns)}
        self._doubts["Most recent events have no position."] = history.is_unplaced(times_ns)
        for course in self._courses:
            for doubt, rows in self._doubts_of(course).items():
                self._doubts[doubt] = self._doubts.get(doubt, False) | rows
        self.known: Mask = (self._outage < 0) & ~np.any(list(self._doubts.values()), axis=0)

    def names(self) -> list[str]:
        rows = zip(self.level.tolist(), self.known.tolist(), strict=True)
        return [LEVELS[level] if known else UNKNOWN for level, known in rows]

    def state(self, row: int, problem: str = "") -> ZoneState:
        """`problem` is a fault in monitoring that the history does not yet show."""
        hazard, level = self._indicators.mine.hazard, LEVELS[self.level[row]]
        if not problem and self._outage[row] >= 0:
            problem = list(self._indicators.history.outages)[self._outage[row]].reason
        doubts = [monitoring_is_out(problem)] if problem else []
        doubts += [doubt for doubt, rows in self._doubts.items() if rows[row]]
        on = [course for course in self._courses if course.on[row]]
        on.sort(key=lambda course: -LEVELS.index(course.rule.state))
        reasons = [*doubts, *(self._reason(course, row) for course in on)]
        state, at_least = (UNKNOWN, level if on else "") if doubts else (level, "")
        return ZoneState(
            self._zone.name,
            int(self.time_ns[row]),
            state,
            tuple(reasons or ["No rule's threshold is passed. A large event remains possible."]),
            hazard.response(self._zone, state, at_least),
            at_least,
            hazard.uses_examples(self._zone),
            held={_key(course.rule): int(course.last_past_ns[row]) for course in on},
        )

    def _course(self, rule: Rule, held_ns: int) -> _Course:
        times_ns, indicators = self.time_ns, self._indicators
        values, thresholds = (
            indicators.values(rule, times_ns),
            indicators.thresholds(rule, times_ns),
        )
        if rule.below:
            past, back = values <= thresholds, values > thresholds * (1 + rule.margin)
        else:
            past = values > thresholds if rule.above_percentile else values >= thresholds
            back = ~past & (values <= thresholds * (1 - rule.margin))
        # Silence in an outage is no sign that the ground has calmed.
        back &= indicators.history.outages.at(times_ns) < 0
        back &= ~indicators.is_unwatched(rule, times_ns)
        last_past_ns = np.maximum.accumulate(np.where(past, times_ns, held_ns))
        last_past_ns = np.minimum(last_past_ns, times_ns)
        released = back & (times_ns - last_past_ns >= rule.hold_hours * HOUR_NS)
        rows = np.arange(1, len(times_ns) + 1)
        last_past = np.maximum.accumulate(np.where(past, rows, -1 if held_ns == _NEVER else 0))
        # When earlier times are gone over again, they can't release what a later one set off.
        released &= times_ns > held_ns
        on = last_past > np.maximum.accumulate(np.where(released, rows, -1))
        return _Course(rule, values, thresholds, past, on, last_past_ns)

    def _doubts_of(self, course: _Course) -> dict[str, Mask]:
        rule, times_ns, indicators = course.rule, self.time_ns, self._indicators
        hours = f"{window_of(rule) / HOUR_NS:g}"
        unwatched = f"Data is thin: under half of the last {hours} h was monitored."
        unranked = (
            f"Data is thin: ranking a day needs {LEAST_RANKED_DAYS} monitored days before it."
        )
        return {
            unwatched: indicators.is_unwatched(rule, times_ns),
            unranked: np.isnan(course.thresholds),
            "Most recent events have no size.": indicators.is_unsized(rule, times_ns),
            f"Data is too thin for {name_of(rule)}.": np.isnan(course.values),
        }

    def _reason(self, course: _Course, row: int) -> str:
        rule, history = course.rule, self._indicators.history
        value, threshold = course.values[row], course.thresholds[row]
        lead = f"{rule.state.capitalize()}: "
        if not course.past[row]:
            last = clock(int(course.last_past_ns[row]), self._indicators.mine.time_zone)
            now = "unknown" if np.isnan(value) else amount(rule, value)
            condition = describe(rule).replace(" is ", " was ")
            return f"{lead}{condition} until {last}. It is now {now}, and the rule still holds."
        now_ns = int(self.time_ns[row])
        clipped = history.events.between(now_ns - window_of(rule), now_ns).lower_bound.any()
        bound = "at least " if clipped and rule.indicator.endswith("energy") else ""
        limit = f", against {amount(rule, threshold)}" if rule.above_percentile else ""
        return lead + f"{describe(rule)}. " + sentence(f"it is {bound}{amount(rule, value)}{limit}")


def replay_times(history: History, from_ns: int, until_ns: int) -> Ints:
    """Every ten minutes, and after each minute's last event, so that no short peak is missed."""
    after_ns = history.events.between(from_ns, until_ns).time_ns + 1
    after_ns = after_ns[np.diff(after_ns // _MINUTE_NS, append=0) != 0]
    return np.union1d(np.arange(until_ns, from_ns, -10 * _MINUTE_NS), np.append(after_ns, until_ns))


def _key(rule: Rule) -> str:
    return f"{rule.state}: {describe(rule)}"
