"""`minequake hil`."""

from pathlib import Path

import click


@click.group()
def hil() -> None:
    """Test nodes and hub against a simulated mine."""


@hil.command()
@click.argument("path", metavar="SCENARIO", type=click.Path(path_type=Path))
def run(path: Path) -> None:
    """Run a scenario, and score the hub's catalog against the truth.

    Example: minequake hil run examples/scenarios/longwall.toml
    """
    from ..core.processes import stop_request

    stop = stop_request()

    from rich.console import Console
    from rich.progress import Progress

    from ..hil.trial import load_scenario, run_trial

    scenario = load_scenario(path)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Simulating", total=scenario.duration_s)
        score = run_trial(scenario, stop, lambda time_s: progress.update(task, completed=time_s))
    click.echo(score)
