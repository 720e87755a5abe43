"""`minequake report`."""

import time
from pathlib import Path
from typing import Literal

import click

from .options import PATH, hub_file


@click.command()
@click.argument("kind", type=click.Choice(["shift", "daily"], case_sensitive=False))
@hub_file
@click.option(
    "--at",
    default="",
    metavar="TIME",
    help="A date or time on the mine's clocks, or now. By default, the last whole period.",
)
@click.option("--out", type=PATH, metavar="F", help="Also write the whole report to an .html file.")
def report(kind: Literal["shift", "daily"], hub: Path, at: str, out: Path | None) -> None:
    """Sum up a shift or a day. The hub need not be running.

    Example: minequake report daily hub.toml --at 2025-03-14 --out day.html
    """
    from ..core.errors import InputError
    from ..hub.alerts.desk import hub_name
    from ..hub.reports.periods import Calendar
    from ..hub.reports.report import make_report
    from ..hub.services.status_text import load_hub, printable

    if out and (out.suffix.lower() not in (".html", ".htm") or out.is_dir()):
        raise click.BadParameter("give a file name that ends in .html.", param_hint="'--out'")
    settings, site = load_hub(hub)
    calendar, now_ns = Calendar(site.settings, settings.reports), time.time_ns()
    try:
        period = calendar.chosen(kind, at, now_ns)
    except InputError as error:
        raise click.BadParameter(str(error), param_hint="'--at'") from None
    name = hub_name(settings.alarms)
    made = make_report(site, settings.data, calendar, period, name, now_ns)
    if out:
        made.save(out)
    heading = f"{site.settings.name}{' (SIMULATED)' * site.settings.simulated}, hub {name}"
    click.echo(printable([heading, made.title, *made.text.split("\n")]))
