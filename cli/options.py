"""Arguments and options that several commands share."""

import math
from pathlib import Path
from typing import Any

import click


class NumberRange(click.FloatRange):
    """click lets `nan` through any range."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is no number.", param, ctx)
        return number


PATH = click.Path(path_type=Path, readable=False)

waveform_paths = click.argument("paths", nargs=-1, required=True, type=PATH, metavar="PATH...")
settings_file = click.argument("file", type=PATH)
hub_file = click.argument("hub", type=PATH, metavar="HUB.toml")
site_file = click.option(
    "--site", "site_path", required=True, type=PATH, metavar="F", help="The mine's site.toml."
)
out_folder = click.option(
    "--out", required=True, type=PATH, metavar="DIR", help="The folder for the results."
)
