"""`minequake das`."""

import sys
from pathlib import Path
from typing import Any

import click

from .options import PATH, NumberRange, out_folder, waveform_paths
from .progress import progress_bars

_site = click.option(
    "--site", type=PATH, metavar="F", help="Use only the stretches that this site.toml surveys."
)
_fibre = click.option("--fibre", metavar="NAME", help="Which of the site's, if it has several.")


@click.group()
def das() -> None:
    """Find events on a fibre-optic cable (distributed acoustic sensing)."""


@das.command()
@waveform_paths
@click.option(
    "--plot",
    type=PATH,
    is_flag=False,
    flag_value="waterfall.png",
    metavar="[FILE]",
    help="Draw the waterfall and its detections, by default in waterfall.png.",
)
@click.option("--model", type=PATH, metavar="DIR", help="A folder that `das train` wrote.")
@click.option(
    "--method",
    type=click.Choice(["combined", "moveout", "anomaly", "classifier"]),
    default="combined",
    show_default=True,
    help="The others are its parts, each alone.",
)
@click.option("--keep", type=PATH, metavar="DIR", help="Save the full data around detections.")
@_site
@_fibre
def detect(paths: tuple[Path, ...], site: Path | None, fibre: str | None, **options: Any) -> None:
    """Print the events in DAS files or folders, as CSV. Needs no site and no training.

    Example: minequake das detect recordings/ --plot waterfall.png > events.csv
    """
    from ..batch.das_detection import detect_files, write_detections
    from ..batch.das_inputs import FibreFiles, choose_fibre

    with progress_bars() as progress:
        detections = detect_files(FibreFiles(paths, choose_fibre(site, fibre), progress), **options)
    write_detections(detections, sys.stdout)


@das.command()
@waveform_paths
@out_folder
@click.option(
    "--false-alarms",
    "false_alarms_per_hour",
    type=NumberRange(0.001, 1000),
    default=1.0,
    show_default=True,
    help="How many to allow in an hour.",
)
@click.option("--events", type=PATH, metavar="CSV", help="Known events, with a `time` column.")
@click.option(
    "--size",
    type=click.Choice([32, 64, 128, 256, 512]),
    default=64,
    show_default=True,
    help="The side of the images. The paper's is 512.",
)
@click.option("--epochs", type=click.IntRange(1, 1000), default=10, show_default=True)
@_site
@_fibre
def train(
    paths: tuple[Path, ...],
    out: Path,
    events: Path | None,
    site: Path | None,
    fibre: str | None,
    **wishes: Any,
) -> None:
    """Learn a site's own noise from its DAS files, and set the detector's thresholds.

    Example: minequake das train recordings/ --out das-model
    """
    from ..training.extra import require_training_extra

    require_training_extra()

    from ..batch.das_inputs import FibreFiles, choose_fibre, read_event_times
    from ..training.das.site_model import Wishes, train_site

    times_ns = read_event_times(events) if events else []
    with progress_bars() as progress:
        files = FibreFiles(paths, choose_fibre(site, fibre), progress)
        wanted = Wishes(event_times_ns=times_ns, **wishes)
        train_site(files.blocks("Reading"), files.usable, out, wanted, progress)
