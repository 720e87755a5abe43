"""One HTML file that holds its own charts, script and style."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ....core.errors import InputError
from ..figures import Figure
from ..mine import Mine
from ..wording import clock, percent, scientific, sentence, with_iso_times

_HERE = Path(__file__).parent


def render(template: str, mine: Mine, figures: dict[str, Figure | None], **values: Any) -> str:
    pages = Environment(
        loader=FileSystemLoader(_HERE / "templates"), autoescape=True, undefined=StrictUndefined
    )
    pages.filters |= {
        "scientific": scientific,
        "percent": percent,
        "sentence": sentence,
        "clock": lambda time_ns: clock(time_ns, mine.time_zone),
        "count": "{:,}".format,
        "fixed": lambda value, places=2: "none" if value is None else f"{value:.{places}f}",
    }
    return pages.get_template(template).render(
        mine=mine,
        figures={name: figure for name, figure in figures.items() if figure},
        style=(_HERE / "static" / "report.css").read_text("utf-8"),
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
        **values,
    )


def to_json(document: dict[str, Any]) -> str:
    return (
        json.dumps(with_iso_times(document), indent=1, allow_nan=False, ensure_ascii=False) + "\n"
    )


def save(folder: Path, files: dict[str, str]) -> None:
    """A reader never sees half a file. Raises `InputError`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            partial = folder / f".{name}.partial"
            partial.write_text(text, encoding="utf-8", errors="replace", newline="")
            partial.replace(folder / name)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give --out a folder to write to.") from None
