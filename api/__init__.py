"""The supported Python interface. Every other module of minequake is private.

    from minequake.api import load_site, locate, pick

    events = locate(pick(["waveforms"]), load_site("site.toml"))

Returned objects may gain fields. Each failure that a user can mend raises `MinequakeError`.
"""

from collections.abc import Iterable as _Iterable
from pathlib import Path as _Path

from ..core.errors import MinequakeError
from ..core.events import Event
from ..core.picks import Pick
from ..core.site import Site, load_site

__all__ = [
    "Event",
    "MinequakeError",
    "Pick",
    "Site",
    "load_site",
    "locate",
    "pick",
    "process",
    "read_catalog",
]

_Paths = str | _Path | _Iterable[str | _Path]


def pick(paths: _Paths) -> list[Pick]:
    """The picks of waveform files or folders, in time order."""
    from ..batch.picking import pick_files

    return pick_files(_listed(paths))


def locate(picks: _Iterable[Pick], site: Site) -> list[Event]:
    """The events in unsorted picks, in time order."""
    from ..batch.locating import locate_picks

    return locate_picks(list(picks), site)


def process(paths: _Paths, site: Site, out: str | _Path) -> list[Event]:
    """What `minequake process` does. Returns the events that it wrote to `out`."""
    from ..batch.processing import process_files

    process_files(_listed(paths), site, _Path(out))
    return read_catalog(out)


def read_catalog(path: str | _Path) -> list[Event]:
    """The newest version of each event of a hub's or a run's folder, in time order."""
    from ..hub.catalog.catalog import Catalog

    with Catalog.open(_Path(path)) as catalog:
        return list(catalog.events.standing())


def _listed(paths: _Paths) -> list[_Path]:
    return [_Path(paths)] if isinstance(paths, str | _Path) else [_Path(path) for path in paths]
