"""`minequake process`."""

from pathlib import Path

import click

from .options import out_folder, site_file, waveform_paths
from .progress import progress_bars


@click.command()
@waveform_paths
@site_file
@out_folder
@click.option("--workers", type=click.IntRange(1, 256), default=1, help="Cores to use here.")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster's workers instead.")
def process(
    paths: tuple[Path, ...], site_path: Path, out: Path, workers: int, scheduler: str | None
) -> None:
    """Detect, locate and size the events in waveform files or folders.

    Run again after an interruption, it carries on where it stopped.

    Example: minequake process waveforms/ --site site.toml --out results/
    """
    from ..batch.processing import process_files
    from ..batch.workers import workers_for
    from ..core.site import load_site

    site = load_site(site_path)
    with workers_for(workers, scheduler) as run_all, progress_bars() as progress:
        summary = process_files(paths, site, out, progress, run_all)
    click.echo(summary)
