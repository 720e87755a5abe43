"""A trial as one JSON document."""

import math
from dataclasses import asdict
from typing import Any

from ...core.times import NS_PER_S, format_time
from ..hub_client import Reported
from ..outcome import Outcome
from ..truth import Known


def summary_of(outcome: Outcome) -> dict[str, Any]:
    """Times in seconds are mine time, which counts from `start`."""
    scenario, truth = outcome.scenario, outcome.truth
    return {
        "passed": not outcome.broken_limits,
        "broken_limits": outcome.broken_limits,
        "simulated": scenario.replay is None,
        "seed": scenario.seed,
        "start": format_time(truth.start_ns),
        "duration_s": scenario.duration_s,
        "figures": outcome.figures,
        "limits": outcome.limits,
        "faults": [
            {**fault.model_dump(), "notice": notice and asdict(notice)}
            for fault, notice in outcome.notices
        ],
        "nodes": {name: asdict(loss) for name, loss in outcome.losses.items()},
        "gaps": {
            code: {
                name: [[round(time_s, 3) for time_s in span] for span in spans]
                for name, spans in asdict(gaps).items()
            }
            for code, gaps in outcome.gaps.items()
        },
        "events": sorted(_events(outcome), key=lambda row: row["time_s"]),
    }


def _events(outcome: Outcome) -> list[dict[str, Any]]:
    score, rows = outcome.score, []

    def row(result: str, known: Known | None, event: Reported | None) -> dict[str, Any]:
        time_s = known.time_s if known else 0.0
        if event and not known:
            time_s = (event.time_ns - outcome.truth.start_ns) / NS_PER_S
        latency = outcome.latencies.get(known) if known else None
        figures = {
            "time_s": time_s,
            "error_m": known and event and math.dist(known.position, event.position),
            "latency_s": latency and latency.from_origin_s,
            "latency_from_bytes_s": latency and latency.from_bytes_s,
        }
        return {
            "result": result,
            "time": format_time(outcome.truth.date_ns(time_s)),
            **{name: value and round(value, 3) for name, value in figures.items()},
            "true_position": known and [round(value, 1) for value in known.position],
            "position": event and event.position,
            "true_energy_j": known and known.energy_j and float(f"{known.energy_j:.3g}"),
            "energy_j": event and event.energy_j,
        }

    rows += [row("found", known, event) for known, event in score.found]
    rows += [row("missed", known, None) for known in score.missed]
    rows += [row("faint", known, None) for known in score.faint]
    rows += [row("false" if outcome.truth.has_events else "unjudged", None, e) for e in score.false]
    return rows + [row("duplicate", None, event) for event in score.duplicates]
