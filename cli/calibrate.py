"""`minequake calibrate`."""

from pathlib import Path

import click

from .options import PATH, site_file


@click.command()
@click.argument("picks", type=PATH)
@site_file
@click.option("--blasts", type=PATH, metavar="F", help="time, x, y, z. Default: the site's log.")
def calibrate(picks: Path, site_path: Path, blasts: Path | None) -> None:
    """Fit velocities and station delays to blasts, and print them as site settings.

    Example: minequake calibrate picks.csv --site site.toml --blasts blasts.csv
    """
    from ..batch.calibrating import calibrate_from
    from ..core.blasting import read_blast_log
    from ..core.pick_file import read_picks
    from ..core.site import load_site

    site = load_site(site_path)
    log = read_blast_log(blasts, site.settings.time_zone) if blasts else site.blasts
    calibration = calibrate_from(read_picks(picks), log, site)
    click.echo(calibration.verdict(), err=True)
    click.echo(calibration.settings_text())
