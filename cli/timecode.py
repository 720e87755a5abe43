"""`minequake timecode`."""

import math
import sys
from pathlib import Path
from typing import Literal

import click

from .options import PATH, NumberRange


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "--rate",
    type=NumberRange(1, 1e7),
    metavar="HZ",
    help="Samples in a second. A column of numbers needs it.",
)
@click.option(
    "--year",
    type=click.IntRange(1950, 2150),
    metavar="Y",
    help="The year in which the recording starts. It overrides the code's and the file's.",
)
@click.option(
    "--control-bits",
    type=click.Choice(["ieee1344", "c37.118"], case_sensitive=False),
    help="Check parity, take off the zone's offset, and add a quality column.",
)
def timecode(
    file: Path,
    rate: float | None,
    year: int | None,
    control_bits: Literal["ieee1344", "c37.118"] | None,
) -> None:
    """Print each IRIG-B or IRIG-E frame's on-time sample and time, as CSV.

    FILE is a WAV file, a waveform file or a column of numbers.

    Example: minequake timecode irig.wav --year 2024
    """
    from ..batch.time_codes import read_time_code, write_frames

    if rate is not None and math.isnan(rate):
        raise click.BadParameter("give a number.", param_hint="'--rate'")
    write_frames(read_time_code(file, rate, year, control_bits), sys.stdout)
