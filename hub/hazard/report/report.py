"""`hazard report`: report.html and summary.json."""

from collections.abc import Sequence
from pathlib import Path

from ....core.arrays import Floats
from .. import charts
from ..catalog_files import Reading
from ..clusters import Clustering
from ..figures import Figure
from ..hazard_map import hazard_map
from ..history import DAY_NS
from ..map_charts import cluster_charts, map_chart, residual_chart
from ..mine import Mine
from ..plans import read_plans
from ..trends import trend_charts
from ..wording import describe
from ..zone_model import DAY, SHIFT
from .analysis import Analysis, analyse
from .page import render, save, to_json
from .summary import summary

_RECENT_DAYS = 30
_SEQUENCES_DRAWN = 2


def write_report(reading: Reading, mine: Mine, plan_paths: Sequence[Path], out: Path) -> Analysis:
    """Raises `InputError`."""
    if plans := [line[:, :2] for line in read_plans(plan_paths)]:
        reading.require_mine_grid()
    analysis = analyse(reading, mine)
    history, large_j = reading.history, analysis.whole.model.large_energy_j
    figures = trend_charts(history, mine, history.start_ns, reading.end_ns, large_j)
    figures |= _maps(analysis, plans) | _zones(analysis)
    found = analysis.clustering
    if isinstance(found, Clustering):
        figures["cluster_plan"], figures["cluster_time"] = cluster_charts(found, mine.time_zone)
        figures["residuals"] = residual_chart(found)
    best_first = sorted(enumerate(analysis.reentries), key=lambda pair: not pair[1].law)
    for row, reentry in best_first[:_SEQUENCES_DRAWN]:
        figures[f"reentry{row}"] = charts.reentry_chart(reentry)
    page = render(
        "report.html", mine, figures, analysis=analysis, reading=reading, describe=describe
    )
    save(out, {"report.html": page, "summary.json": to_json(summary(analysis))})
    return analysis


def _maps(analysis: Analysis, plans: list[Floats]) -> dict[str, Figure | None]:
    history, end_ns = analysis.reading.history, analysis.reading.end_ns
    spans = {"map": history.start_ns}
    if end_ns - history.start_ns > 2 * _RECENT_DAYS * DAY_NS:
        spans["recent_map"] = end_ns - _RECENT_DAYS * DAY_NS
    zones = {each.state.zone: each.outline.polygons_at(end_ns) for each in analysis.zones}
    large_j, time_zone = analysis.whole.model.large_energy_j, analysis.mine.time_zone
    return {
        name: map_chart(heat, plans, zones, time_zone)
        for name, start_ns in spans.items()
        if (heat := hazard_map(history.events.between(start_ns, end_ns), large_j))
    }


def _zones(analysis: Analysis) -> dict[str, Figure | None]:
    figures: dict[str, Figure | None] = {}
    end_ns, time_zone = analysis.reading.end_ns, analysis.mine.time_zone
    for row, zone in enumerate(analysis.zones):
        figures[f"states{row}"] = charts.state_chart(zone.times_ns, zone.states, end_ns, time_zone)
        if records := zone.model.records:
            test, outages = zone.model.backtests[DAY], zone.history.outages
            figures[f"forecast{row}"] = charts.forecast_chart(test, outages, time_zone)
            named = {"Next day": records[DAY], "Next shift": records[SHIFT]}
            figures[f"reliability{row}"] = charts.reliability_chart(named)
    return figures
