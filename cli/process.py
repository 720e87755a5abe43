"""`minequake process`."""

from pathlib import Path

import click

from .options import PATH, site_file, waveform_paths
from .progress import progress_bars


@click.command()
@waveform_paths
@site_file
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder for the results.")
def process(paths: tuple[Path, ...], site_path: Path, out: Path) -> None:
    """Detect, locate and size the events in waveform files or folders.

    Example: minequake process waveforms/ --site site.toml --out results/
    """
    from ..batch.processing import process_files
    from ..core.site import load_site

    site = load_site(site_path)
    with progress_bars() as progress:
        summary = process_files(paths, site, out, progress)
    click.echo(summary)
