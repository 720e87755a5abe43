"""Figures and rules in plain words."""

from datetime import tzinfo

from ...core.hazard_settings import Rule
from ...core.times import to_datetime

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
