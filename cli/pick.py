"""`minequake pick`."""

import sys
from pathlib import Path

import click

from .options import PATH, waveform_paths
from .progress import progress_bars


@click.command()
@waveform_paths
@click.option(
    "--site",
    "site_path",
    type=PATH,
    metavar="F",
    help="A site.toml, for its stations and its [trigger] and [picker] settings.",
)
@click.option(
    "--plot",
    type=PATH,
    is_flag=False,
    flag_value="picks.png",
    metavar="[FILE]",
    help="Also draw the waveforms and their picks, in picks.png unless a file is named.",
)
def pick(paths: tuple[Path, ...], site_path: Path | None, plot: Path | None) -> None:
    """Print the picks of waveform files or folders, as CSV. Needs no site.

    Example: minequake pick waveforms/ --plot picks.png > picks.csv
    """
    from ..batch.picking import pick_files
    from ..core.pick_file import write_picks
    from ..core.site import load_site

    site = load_site(site_path) if site_path else None
    with progress_bars() as progress:
        picks = pick_files(paths, progress, site, plot)
    write_picks(picks, sys.stdout)
