"""`hazard backtest`: a forecast for every UTC day, and how those forecasts fared."""

import io
import logging
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.tables import CsvWriter
from ....core.times import format_time
from ..b_value import size_range_of
from ..catalog_files import Reading
from ..charts import forecast_chart, reliability_chart
from ..forecast.large_events import TOO_LITTLE, Forecaster, day_edges
from ..forecast.record import TrackRecord
from ..forecast.scores import simple_warnings, track_record
from ..mine import Mine
from ..wording import scientific
from .page import render, save, to_json
from .summary import reading_summary

_log = logging.getLogger(__name__)


def write_backtest(
    reading: Reading, mine: Mine, energy_j: float, score_from_ns: int | None, out: Path
) -> TrackRecord:
    """For the whole mine. Raises `InputError`."""
    history = reading.history
    if np.isnan(history.events.energy_j).all():
        raise InputError(
            f"{reading.files[0]}: no seismic event has an energy or a magnitude. "
            "Name the column with --column energy=HEADER or --column magnitude=HEADER."
        )
    if (largest_j := np.nanmax(history.events.energy_j)) < energy_j:
        shown = scientific(energy_j), scientific(largest_j)
        _log.warning("No event reaches %s J: the largest has %s J. Check the unit.", *shown)
    edges_ns = day_edges(history, reading.end_ns - 1)
    test = Forecaster(history, energy_j, edges_ns).backtest(reading.end_ns)
    warnings = simple_warnings(history, test.start_ns, size_range_of(history, mine.hazard.b_range))
    within = None if score_from_ns is None else test.start_ns >= score_from_ns
    record = track_record(test, warnings, within)

    table = io.StringIO()
    writer = CsvWriter(table, ("date", "probability"))
    for start_ns, probability in zip(
        test.start_ns.tolist(), test.probability.tolist(), strict=True
    ):
        writer.write((format_time(start_ns)[:10], round(probability, 6)))
    empty = int(np.isnan(test.probability).sum())
    if empty:
        _log.info("%d of %d days have no probability: %s.", empty, len(edges_ns) - 1, TOO_LITTLE)
    figures = {
        "forecast": forecast_chart(test, history.outages, mine.time_zone),
        "reliability": reliability_chart({"Next day": record}),
    }
    values = {"energy_j": energy_j, "score_from_ns": score_from_ns, "days_without_forecast": empty}
    page = render("backtest.html", mine, figures, reading=reading, record=record, **values)
    document = {**values, **asdict(record), "verdict": record.verdict, **reading_summary(reading)}
    files = {"backtest.html": page, "backtest.json": to_json(document)}
    save(out, {"forecast.csv": table.getvalue(), **files})
    return record
