"""`minequake pick`."""

import sys
from pathlib import Path

import click

from .options import waveform_paths
from .progress import progress_bars


@click.command()
@waveform_paths
def pick(paths: tuple[Path, ...]) -> None:
    """Print the picks of waveform files or folders, as CSV. Needs no site.

    Example: minequake pick waveforms/ > picks.csv
    """
    from ..batch.picking import pick_files
    from ..core.pick_file import write_picks

    with progress_bars() as progress:
        picks = pick_files(paths, progress)
    write_picks(picks, sys.stdout)
