"""A trial's figures in words, for the terminal and the page."""

from collections.abc import Mapping

from ..outcome import Outcome
from ..truth import VISIBLE_STATIONS

_ROWS = {
    "reported events": "{reported}",
    "true events": "{true}",
    f"visible at {VISIBLE_STATIONS} stations": "{visible}",
    "found": "{found}",
    "missed": "{missed}",
    "false": "{false}",
    "duplicates": "{duplicates}",
    "location error": "median {median_error_m:.1f} m, 90% within {p90_error_m:.1f} m",
    "energy over true": "median {median_energy_ratio:.2f}, 90% below {p90_energy_ratio:.2f}",
    "latency from origin": "median {median_latency_s:.2f} s, 90% within {p90_latency_s:.2f} s",
    "latency from last bytes": (
        "median {median_latency_from_bytes_s:.2f} s, 90% within {p90_latency_from_bytes_s:.2f} s"
    ),
    "records": "{committed_records} committed, {lost_records} lost, {repeated_records} repeated",
    "samples not sent": "{unsent_gap_s:g} s, of which {unrecorded_gap_s:g} s are in no record",
    "recorded gaps": "{recorded_gap_s:g} s, of which {unexplained_gap_s:g} s have no cause",
    "longest stall of the rig": "{longest_stall_s:g} s",
}


def figure_rows(outcome: Outcome) -> dict[str, str]:
    known = {name: value for name, value in outcome.figures.items() if value is not None}
    return {label: _filled(form, known) for label, form in _ROWS.items()}


def figure_lines(outcome: Outcome) -> str:
    return "\n".join(f"{label:<26}{value}" for label, value in figure_rows(outcome).items())


def _filled(form: str, known: Mapping[str, float]) -> str:
    try:
        return form.format_map(known)
    except KeyError:
        return "unknown"
