"""The travel times that a site's velocity model calls for, with their tables cached on disk."""

import hashlib
import logging
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.location_settings import Velocity
from ...core.site import Site
from ...core.whole_files import replacing
from .travel import Delayed, TravelTimes, UniformRock
from .volume import Volume

_log = logging.getLogger(__name__)

_TABLE_FORMAT = 1
_CACHED_MODELS = 8


def travel_times_for(site: Site, volume: Volume, cache_tables: bool) -> TravelTimes:
    velocity = site.settings.velocity
    rock: TravelTimes
    if velocity.layers or velocity.grid:
        rock = _tabulated(site, volume, cache_tables)
    else:
        rock = UniformRock(site.stations.positions, velocity.vp, velocity.s_speed_m_s)
    if not velocity.delays_ms:
        return rock
    _check_delays(site.whole or site)
    delays_s = np.zeros(len(site.stations))
    for code, delay_ms in velocity.delays_ms.items():
        if station := site.stations.named(code):
            delays_s[site.stations.row_of(station.code)] = delay_ms / 1000
    return Delayed(rock, delays_s, velocity.vp / velocity.s_speed_m_s)


def _check_delays(site: Site) -> None:
    for code in site.settings.velocity.delays_ms:
        if not site.stations.named(code):
            raise InputError(
                f"'velocity.delays_ms' names the station {code!r}, which is not in "
                f"{site.settings.stations}. Mend the code, or remove its delay."
            )


def _tabulated(site: Site, volume: Volume, cache_tables: bool) -> TravelTimes:
    from .speed_grid import read_speed_grid
    from .tabulated import Lattice, Slowness, TabulatedRock

    velocity, positions = site.settings.velocity, site.stations.positions
    lattice = Lattice.covering(volume, positions, radial=not velocity.grid)
    key = hashlib.sha256(repr((_TABLE_FORMAT, lattice.shape, lattice.spacing_m)).encode())
    inputs = [lattice.corners, lattice.stations]
    slowness: Slowness
    if velocity.grid:
        grid = read_speed_grid(velocity.grid, velocity.vp / velocity.s_speed_m_s)
        slowness = grid.at
        inputs += [*grid.axes, grid.slowness]
    else:
        slowness = partial(_layered, velocity)
        key.update(repr((velocity.vp, velocity.vs, velocity.layers)).encode())
    for array in inputs:
        key.update(array.tobytes())
    solve = partial(lattice.solve, slowness)
    tables = _cached(key.hexdigest()[:32], solve) if cache_tables else solve()
    return TabulatedRock(positions, lattice, tables)


def _layered(velocity: Velocity, axes: list[Floats], spacing_m: float, s_wave: bool) -> Floats:
    """Each node has the mean slowness of its cell, so a thin layer is not lost between nodes."""
    speeds = [layer.s_speed_m_s if s_wave else layer.vp for layer in (velocity, *velocity.layers)]
    field = np.full(len(axes[-1]), 1 / speeds[0])
    for layer, change in zip(velocity.layers, np.diff(1 / np.array(speeds)), strict=True):
        field += change * np.clip((layer.top - axes[-1]) / spacing_m + 0.5, 0, 1)
    return field


def _cached(key: str, solve: Callable[[], NDArray[np.float32]]) -> NDArray[np.float32]:
    """A cache that is damaged or can't be written only costs time."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    path = Path(home) / "minequake" / f"travel-{key}.npy"
    try:
        return np.asarray(np.load(path, mmap_mode="r"))
    except (OSError, ValueError, EOFError):
        _log.info("Computing the travel-time tables.")
    tables = solve()
    try:
        with replacing(path) as draft, draft.open("wb") as file:
            np.save(file, tables)
        by_age = sorted(path.parent.glob("travel-*.npy"), key=lambda file: file.stat().st_mtime)
        for old in by_age[:-_CACHED_MODELS]:
            old.unlink(missing_ok=True)
    except OSError as error:
        _log.warning("The tables can't be kept in %s: %s.", path.parent, error.strerror)
    return tables
