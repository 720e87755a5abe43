"""`minequake train`."""

import json
from pathlib import Path
from typing import Literal

import click

from ..core.errors import InputError
from ..training.extra import require_training_extra
from ..training.forecast.command import forecast
from .options import PATH, NumberRange, site_file, waveform_paths

_out = click.option("--out", required=True, type=PATH, metavar="DIR", help="For the new model.")
_seed = click.option("--seed", default=1, type=click.IntRange(0, 2**32), show_default=True)
_effort = click.option(
    "--effort",
    default=1.0,
    type=NumberRange(0.001, 5),
    show_default=True,
    help="Multiplies the examples and the training time.",
)


@click.group()
def train() -> None:
    """Train networks. Needs the extra "train"."""


train.add_command(forecast)


@train.command()
@waveform_paths
@click.option("--picks", type=PATH, metavar="CSV", help="Reviewed picks of the waveform files.")
@site_file
@_out
@_seed
@_effort
def picker(
    paths: tuple[Path, ...],
    picks: Path | None,
    site_path: Path,
    out: Path,
    seed: int,
    effort: float,
) -> None:
    """Tune the picker to a site's reviewed picks, and keep it if it is better.

    PATH is a catalog folder or, with --picks, waveform files and folders.

    Example: minequake train picker catalog/ --site site.toml --out tuned/
    """
    if not picks and len(paths) > 1:
        raise InputError("Give one catalog folder, or name the waveforms' picks with --picks.")
    require_training_extra()
    from ..core.site import load_site
    from ..training.picker.reviewed import check_enough, from_catalog, from_files

    site = load_site(site_path)
    events = from_files(picks, paths, site) if picks else from_catalog(paths[0], site)
    check_enough(events, picks or paths[0])
    from ..training.picker.adaptation import adapt

    result = adapt(events, site, out, seed, effort)
    click.echo(f"On {result.old.known} picks of {result.events_aside} events kept aside:")
    for name, tally in (("old", result.old), ("new", result.new)):
        click.echo(
            f"  {name}: recall {tally.recall:.3f}, precision {tally.precision:.3f}, "
            f"F1 {tally.f1:.3f}"
        )
    if result.better:
        click.echo(f"The new model is better. To use it, put this under [picker] in {site_path}:")
        for setting, card in (("model", "picker.json"), ("detector", "detector.json")):
            path = (out / card).absolute().as_posix()
            click.echo(f"{setting} = {json.dumps(path, ensure_ascii=False)}")
    else:
        click.echo("The new model is not better, so nothing was written.")


@train.command()
@click.argument("network", type=click.Choice(["detector", "picker"]))
@click.option("--data", required=True, type=PATH, metavar="DIR", help="The picked traces.")
@_out
@_seed
@_effort
@click.option(
    "--tflite-python",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The Python of an environment with litert-torch, to write TFLite files too.",
)
def base(
    network: Literal["detector", "picker"],
    data: Path,
    out: Path,
    seed: int,
    effort: float,
    tflite_python: Path | None,
) -> None:
    """Train one of the shipped geophone networks from nothing.

    Example: minequake train base picker --data picked_traces/ --out weights/
    """
    require_training_extra()
    from ..training.picker.recipe import train_base

    click.echo(train_base(network, data, out, seed, effort, tflite_python))
