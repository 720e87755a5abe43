"""`minequake hil`."""

from pathlib import Path

import click

from .options import PATH, out_folder

_scenario = click.argument("path", metavar="SCENARIO", type=PATH)


@click.group()
def hil() -> None:
    """Test nodes and hub against a simulated mine, or real recordings."""


@hil.command()
@_scenario
@click.option(
    "--out",
    type=PATH,
    default="hil-report",
    show_default=True,
    metavar="DIR",
    help="The folder for the report and the daemons' logs.",
)
def run(path: Path, out: Path) -> None:
    """Run a scenario with its faults, and write a report. It fails if a limit is broken.

    Example: minequake hil run examples/scenarios/longwall.toml
    """
    from ..core.processes import stop_request

    stop = stop_request()

    from ..hil.report.page import prepare_folder, write_report
    from ..hil.report.text import figure_lines
    from ..hil.scenario_file import load_mine
    from ..hil.trial import run_trial
    from .progress import progress_bars

    mine = load_mine(path)
    prepare_folder(out)
    with progress_bars() as show:
        total_s = round(mine.scenario.duration_s)
        outcome = run_trial(mine, stop, lambda time_s: show("Running", int(time_s), total_s), out)
    page = write_report(outcome, path.name, out)
    click.echo(figure_lines(outcome))
    click.echo(f"The report is {page}", err=True)
    if outcome.broken_limits:
        raise click.ClickException(f"{path} has failed: {'; '.join(outcome.broken_limits)}.")


@hil.command()
@_scenario
@out_folder
@click.option(
    "--serial",
    "devices",
    multiple=True,
    metavar="DEVICE",
    help="A serial port for the next gcf or frames station. The others get TCP ports.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address of this machine to listen on.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65_000),
    default=18_000,
    show_default=True,
    help="The first TCP port. 0 takes any free ones.",
)
def serve(path: Path, out: Path, devices: tuple[str, ...], host: str, port: int) -> None:
    """Play a scenario's instruments on serial ports and sockets, to a node on a bench.

    Example: minequake hil serve examples/scenarios/bench.toml --out bench --serial /dev/ttyUSB0
    """
    from ..core.processes import stop_request

    stop = stop_request()

    from ..hil import bench
    from ..hil.scenario_file import load_mine

    mine = load_mine(path)
    bench.check_for_bench(mine, path)

    def on_ready(places: list[str]) -> None:
        click.echo("\n".join(places))
        duration_s = mine.scenario.duration_s
        click.echo(f"Serving for {duration_s:g} s. The nodes' settings are in {out}.", err=True)

    bench.serve(mine, bench.BenchCabling(devices, host, port), out.absolute(), stop, on_ready)
