"""Writes `report.html`, which holds its own plots and style, and `summary.json`."""

import json
from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...core.errors import InputError
from ..outcome import Outcome
from .charts import charts_of
from .summary import summary_of
from .text import figure_rows

PAGE, SUMMARY = "report.html", "summary.json"


def prepare_folder(folder: Path) -> None:
    """Before the run, so that one that fails leaves no earlier verdict. Raises `InputError`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in (PAGE, SUMMARY):
            (folder / name).touch()
            (folder / name).unlink()
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give --out a folder to write to.") from None


def write_report(outcome: Outcome, title: str, folder: Path) -> Path:
    summary = summary_of(outcome)
    (folder / SUMMARY).write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
    charts = charts_of(summary, outcome.geophones.values())
    templates = FileSystemLoader(Path(__file__).parent / "templates")
    pages = Environment(loader=templates, autoescape=True, undefined=StrictUndefined)
    page = pages.get_template(PAGE).render(
        title=title,
        summary=summary,
        scenario=outcome.scenario,
        truth=outcome.truth,
        rows=figure_rows(outcome),
        charts={name: b64encode(svg.encode()).decode() for name, svg in charts.items()},
    )
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
    return folder / PAGE
