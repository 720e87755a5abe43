"""The report's figures for other programs. A figure that can't be computed is null."""

from dataclasses import asdict
from typing import Any

from ....core.times import format_time
from ..catalog_files import FAR_OUTLIERS, Reading
from ..clusters import Clustering
from .analysis import Analysis, ZoneAnalysis


def reading_summary(reading: Reading) -> dict[str, Any]:
    outages = reading.history.outages
    return {
        "events": len(reading.history.events),
        "start": format_time(int(reading.rows.time_ns[0])),
        "end": format_time(int(reading.rows.time_ns[-1])),
        "files": reading.files,
        "columns": reading.used,
        "far_outliers": reading.findings[FAR_OUTLIERS].count,
        "findings": {what: asdict(finding) for what, finding in reading.findings.items()},
        "outage_source": reading.outage_source,
        "outages": [
            {"start": format_time(o.start_ns), "end": format_time(o.end_ns), "reason": o.reason}
            for o in outages
        ],
    }


def summary(analysis: Analysis) -> dict[str, Any]:
    b, history = analysis.b, analysis.reading.history
    return {
        "b_value": b.likelihood,
        "b_value_error": b.error,
        "b_value_least_squares": b.least_squares,
        "b_value_scale": history.size_name,
        "b_value_reason": b.reason,
        "b_value_magnitude": analysis.b_magnitude.likelihood,
        "completeness": b.completeness,
        **reading_summary(analysis.reading),
        "zones": [_zone(zone) for zone in analysis.zones],
        "clusters": _clusters(analysis.clustering),
        "reentry": [asdict(r) | {"wait_until_ns": r.wait_until_ns} for r in analysis.reentries],
    }


def _zone(zone: ZoneAnalysis) -> dict[str, Any]:
    state = {
        name: value
        for name, value in asdict(zone.state).items()
        if name not in ("held", "since_ns")
    }
    more = {"low_b": zone.outlook.low_b, "events": len(zone.history.events), "shares": zone.shares}
    return state | asdict(zone.outlook) | more


def _clusters(found: Clustering | str) -> dict[str, Any]:
    if isinstance(found, str):
        return {"reason": found}
    table = {n: v.tolist() if hasattr(v, "tolist") else v for n, v in asdict(found.table).items()}
    clusters = [asdict(cluster) for cluster in found.clusters]
    return {"levels_j": found.levels_j, **table, "chains": found.chains, "clusters": clusters}
