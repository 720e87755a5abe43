"""The entry point. A user's mistake ends here as one message."""

import importlib
import io
import logging
import os
import pkgutil
import sqlite3
import sys
from pathlib import Path

import click

from ..core.databases import is_damage
from ..core.errors import MinequakeError

_COMMANDS = sorted(
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name not in ("__main__", "main", "options", "progress")
)
"""Every other module here holds one command, under the module's own name."""


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f".{cmd_name}", __package__)
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="minequake")
def minequake() -> None:
    """Mine microseismic monitoring. To see it work, run: minequake demo"""


class _StandardError(logging.Handler):
    """Looks the stream up for each line, since a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        try:
            print(f"{level}{self.format(record)}", file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


def main() -> None:
    # The arrays are small, so BLAS threads would only spin and take memory.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(level=logging.WARNING, handlers=[_StandardError()], format="%(message)s")
    logging.getLogger("minequake").setLevel(logging.INFO)
    try:
        try:
            minequake(prog_name="minequake")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MinequakeError as error:
        sys.exit(f"Error: {error}")
    except sqlite3.DatabaseError as error:
        if not is_damage(error) and not isinstance(error, sqlite3.OperationalError):
            raise
        cure = "Restore a backup" if is_damage(error) else "Check the disk, and try again"
        sys.exit(f"Error: a database in the data folder failed: {error}. {cure}.")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(
            f"Error: {place}{error.strerror or error}. Check the path, the rights and the disk."
        )
