"""Figures, events and rules in plain words."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from ...core.events import Origin
from ...core.hazard_settings import Rule
from ...core.sizes import Size
from ...core.times import format_time, to_datetime

MONITORING_IS_OUT = "monitoring is out"
_NAMES = {
    "events": "the number of events in the last {hours} h",
    "energy": "the energy released in the last {hours} h",
    "largest_energy": "the largest event in the last {hours} h",
    "apparent_volume": "the apparent volume of the last {hours} h",
    "energy_index": "the energy index of the last {hours} h",
    "b_value": "the five-day b-value",
    "b_ratio": "the five-day b-value over its earlier mean",
    "probability_shift": "the probability of a large event within a shift",
    "probability_day": "the probability of a large event within a day",
}
_LONGEST_LIST = 8


def scientific(value: float) -> str:
    """Such as 2.5e6, or a plain number from 0.01 to 9,999."""
    if not value or 0.01 <= abs(value) < 1e4:
        return f"{float(f'{value:.3g}'):,g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def clock(time_ns: int, zone: tzinfo) -> str:
    return to_datetime(time_ns).astimezone(zone).strftime("%Y-%m-%d %H:%M %Z")


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LONGEST_LIST]) + " and others" * (len(names) > _LONGEST_LIST)


def energy_text(size: Size) -> str:
    if size.energy_j is None:
        return "not sized"
    return f"{'at least ' * size.lower_bound}{scientific(size.energy_j)} J"


def place_text(origin: Origin) -> str:
    if ring := origin.on_fibre:
        return f"{ring.away_m:.0f} m from fibre {ring.fibre}, {ring.along_m:.0f} m along it"
    depth = f"z {origin.z:.0f}" if origin.depth_resolved else "depth unresolved"
    return f"x {origin.x:.0f}, y {origin.y:.0f}, {depth}"


def name_of(rule: Rule) -> str:
    return _NAMES[rule.indicator].format(hours=f"{rule.hours:g}")


def amount(rule: Rule, value: float) -> str:
    if rule.indicator.startswith("probability"):
        return percent(value)
    if rule.indicator == "events":
        return f"{value:,.0f}"
    units = {"energy": " J", "largest_energy": " J", "apparent_volume": " m³"}
    return scientific(value) + units.get(rule.indicator, "")


def describe(rule: Rule) -> str:
    if rule.above_percentile:
        return f"{name_of(rule)} is more than on {rule.above_percentile:g}% of earlier days"
    side = "at or above" if rule.above else "at or below"
    return f"{name_of(rule)} is {side} {amount(rule, rule.above or rule.below or 0)}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def monitoring_is_out(problem: str) -> str:
    return sentence(f"{MONITORING_IS_OUT}: {problem}")


def with_iso_times(value: Any) -> Any:
    """For JSON: each `NAME_ns`, however deep, becomes `NAME` in ISO 8601."""
    if isinstance(value, list | tuple):
        return [with_iso_times(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        name.removesuffix("_ns"): (
            format_time(each) if name.endswith("_ns") and each is not None else with_iso_times(each)
        )
        for name, each in value.items()
    }
