"""The folder that `process` writes to. Nothing already in it is ever lost."""

import hashlib
import itertools
import logging
from importlib.metadata import version
from pathlib import Path

from ..core.errors import InputError
from ..core.site import Site
from ..firmware_bridge.file_index import FileIndex
from ..hub.catalog.catalog import Catalog
from ..hub.catalog.schema import CATALOG_FILE, WAVEFORM_FOLDER
from ..hub.hazard.watch import FIRST_WATCHED

_log = logging.getLogger(__name__)

EVENTS_FILE, PICKS_FILE, MAP_FILE = "events.csv", "picks.csv", "map.png"
_JOB = "process_job"


def open_results(out: Path, index: FileIndex, site: Site) -> Catalog:
    """The catalog of this very job, to carry on with, or a new one with older results moved."""
    job = _fingerprint(index, site)
    if (out / CATALOG_FILE).exists():
        catalog = Catalog.open(out)
        if catalog.recall(_JOB) == job:
            return catalog
        fed_by_nodes = bool(catalog.nodes.all() or catalog.recall(FIRST_WATCHED))
        catalog.close()
        if fed_by_nodes:
            raise InputError(f"{out} holds a live hub's catalog. Choose another folder for --out.")
    _move_aside(out)
    catalog = Catalog.open(out, create=True)
    catalog.remember(_JOB, job)
    return catalog


def end_job(catalog: Catalog) -> None:
    """The catalog is being changed, so `process` must not carry on with it as its own."""
    catalog.remember(_JOB, "")


def without_results(path: Path, out: Path) -> bool:
    """False for a file that `process` wrote, should `out` lie among the inputs."""
    path, out = path.resolve(), out.resolve()
    if out not in path.parents:
        return True
    name = path.relative_to(out).parts[0]
    ours = (EVENTS_FILE, PICKS_FILE, MAP_FILE, CATALOG_FILE, WAVEFORM_FOLDER, "earlier-")
    return not name.startswith(ours)


def _fingerprint(index: FileIndex, site: Site) -> str:
    digest = hashlib.sha256(
        f"{version('minequake')} {site.settings!r} {site.stations.rows} {site.blasts}".encode()
    )
    if grid := site.settings.velocity.grid:
        digest.update(grid.read_bytes())
    for file in index.files:
        stat = file.path.stat()
        digest.update(repr((file.path.resolve(), stat.st_size, stat.st_mtime_ns)).encode())
    return digest.hexdigest()


def _move_aside(out: Path) -> None:
    names = [EVENTS_FILE, PICKS_FILE, MAP_FILE]
    if (out / CATALOG_FILE).exists():
        names += [CATALOG_FILE, f"{CATALOG_FILE}-wal", WAVEFORM_FOLDER]
    if earlier := [out / name for name in names if (out / name).exists()]:
        folder = next(f for n in itertools.count(1) if not (f := out / f"earlier-{n}").exists())
        folder.mkdir()
        for path in earlier:
            path.rename(folder / path.name)
        _log.info("The earlier results in %s are now in %s.", out, folder)
