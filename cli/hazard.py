"""`minequake hazard`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..hub.hazard.options import catalog_options, load_inputs, positive_energy
from .options import PATH, out_folder

_ENERGY: dict[str, Any] = {"type": float, "callback": positive_energy, "metavar": "J"}


@click.group()
def hazard() -> None:
    """Rockburst hazard from any mine's catalog."""


@hazard.command()
@out_folder
@click.option("--energy", **_ENERGY, help="Of a large event. Default: chosen from the catalog.")
@click.option("--plan", multiple=True, type=PATH, metavar="DXF", help="A mine plan. Repeat it.")
@catalog_options
def report(out: Path, energy: float | None, plan: tuple[Path, ...], **inputs: Any) -> None:
    """Write report.html and summary.json.

    A CATALOG is CSV, xlsx, parquet, QuakeML, a folder of those, or a hub's data folder.

    Example: minequake hazard report catalog.csv --out report/
    """
    reading, mine = load_inputs(**inputs)

    from ..hub.hazard.report.report import write_report

    if energy:
        mine = replace(mine, hazard=mine.hazard.model_copy(update={"large_energy_j": energy}))
    for zone in write_report(reading, mine, plan, out).zones:
        rules = " (example rules)" if zone.state.example_rules else ""
        click.echo(f"{zone.state.zone}: {zone.state.text} at the end of the catalog{rules}.")
    click.echo(f"Open {out / 'report.html'}")


@hazard.command()
@out_folder
@click.option("--energy", required=True, **_ENERGY, help="Of a large event, such as 1e6.")
@click.option("--score-from", metavar="DATE", help="Score only the days from this one on.")
@catalog_options
def backtest(out: Path, energy: float, score_from: str | None, **inputs: Any) -> None:
    """Forecast a large event for each UTC day from earlier days alone, and score that.

    Example: minequake hazard backtest catalog.csv --energy 1e6 --out backtest/
    """
    from ..core.tables import parse_time

    score_from_ns = parse_time(score_from) if score_from else None
    reading, mine = load_inputs(**inputs)

    from ..hub.hazard.report.backtest import write_backtest

    record = write_backtest(reading, mine, energy, score_from_ns, out)
    if record.roc_area is not None:
        best = max(record.baselines.values())
        click.echo(f"{record.positives} of {record.periods} days scored had a large event.")
        click.echo(f"ROC area {record.roc_area:.3f}; the best simple warning's is {best:.3f}.")
        click.echo(f"Brier score {record.brier:.4f}; the base rate's is {record.base_brier:.4f}.")
    click.echo(f"{record.verdict}\nSee {out / 'forecast.csv'} and {out / 'backtest.html'}")
