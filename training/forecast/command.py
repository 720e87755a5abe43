"""`minequake train forecast`."""

from pathlib import Path
from typing import Any

import click

from ...hub.hazard.options import catalog_options, load_inputs


@click.command()
@catalog_options
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="For the model."
)
@click.option("--birds", default=4, type=click.IntRange(2, 100), help="Goshawks. Default: 4.")
@click.option("--rounds", default=3, type=click.IntRange(0, 100), help="Of tuning. Default: 3.")
@click.option("--seed", default=0, type=click.IntRange(0, 2**31), help="Default: 0.")
def forecast(out: Path, birds: int, rounds: int, seed: int, **inputs: Any) -> None:
    """Train Hou's forecast of the b-value on a mine's catalog.

    Example: minequake train forecast catalog.csv --out b-model/
    """
    from ..extra import require_training_extra

    require_training_extra()

    from ...hub.hazard.b_value import b_series, size_range_of
    from .trainer import train_forecast

    reading, mine = load_inputs(**inputs)
    history = reading.history
    size_range = size_range_of(history, mine.hazard.b_range)
    daily = b_series(history, history.midnights(reading.end_ns), size_range)
    errors = train_forecast(daily, reading.files[0], out, birds, rounds, seed)
    click.echo("Root mean square error of b, 1 to 3 days ahead, on the last fifth of the days:")
    for name, error in errors.items():
        click.echo(f"  {error:.4f}  {name}")
    click.echo(f"Set b_model under [hazard] to {out}. It is used only while it scores best.")
