"""Any mine's catalog as CSV, xlsx or parquet: which columns give the position, size and type."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.tables import LENGTH, Column
from .catalog_cells import CatalogCells, ReadOptions
from .catalog_columns import MOMENT_MAGNITUDE, kind_of
from .history import KINDS, SEISMIC, Events
from .wording import listed

_DEEPEST_KM = 50
_LARGEST_LOG_J = 12
_CODE = re.compile(r"[A-Za-z]|-?[\d.]+")
_CODES = (
    "Types that are only a code, counted as seismic even if they mean a blast or noise. "
    "Write those as the words blast and noise"
)


@dataclass(frozen=True, eq=False)
class FileRows:
    events: Events
    used: dict[str, str]
    """Where each figure came from, in words."""
    in_degrees: bool = False
    """x is longitude and y latitude."""
    faults: dict[str, tuple[int, tuple[str, ...]]] = field(default_factory=dict)
    """How many rows had each kind of fault, with examples."""


def read_catalog_table(path: Path, content: bytes, options: ReadOptions) -> FileRows:
    """Raises `InputError`."""
    cells = CatalogCells(path, content, options)
    if better := _better_headers(cells, options):
        cells = CatalogCells(path, content, replace(options, columns={**options.columns, **better}))
    in_degrees = bool(cells.filled("latitude") and cells.filled("longitude")) and (
        not cells.filled("x") or "latitude" in options.columns
    )
    events = Events.of(
        cells.table.times_ns("time"),
        **_positions(cells, options, in_degrees),
        **_sizes(cells, options),
        kind=_kinds(cells),
    )
    return FileRows(events, cells.used, in_degrees, cells.faults)


def _better_headers(cells: CatalogCells, options: ReadOptions) -> dict[str, tuple[str, ...]]:
    table, better = cells.table, dict[str, tuple[str, ...]]()
    # Alone, E is an energy. Beside N and with no other position, it is an easting.
    if not ("x" in table or "latitude" in table or "energy" in options.columns) and cells.other(
        *(Column(name, "number", units=LENGTH) for name in "en")
    ):
        better |= {"x": ("e",), "y": ("n",)}
    # Some mines give a local magnitude to their larger events only.
    if "magnitude" in table and "magnitude" not in options.columns:
        given = cells.filled("magnitude")
        other = cells.other(MOMENT_MAGNITUDE) if 2 * given < len(table) else None
        if other and len(other) > 2 * given:
            better["magnitude"] = other.fields[MOMENT_MAGNITUDE.name].headers
    return better


def _positions(cells: CatalogCells, options: ReadOptions, in_degrees: bool) -> dict[str, Floats]:
    fields = cells.table.fields

    def unstated(name: str) -> bool:
        return bool(cells.filled(name)) and not (fields[name].unit or options.length_unit)

    if in_degrees:
        x, y = _degrees(cells, "longitude", "w(est)?"), _degrees(cells, "latitude", "s(outh)?")
    else:
        x, y = cells.numbers("x"), cells.numbers("y")
    height = "z" if cells.filled("z") and "depth" not in options.columns else "depth"
    columns = {height: cells.numbers(height), "error_z": cells.numbers("error_z")}
    if in_degrees and unstated("depth") and np.nanmax(abs(fields["depth"].values)) <= _DEEPEST_KM:
        for name in filter(unstated, columns):
            if np.nanmedian(np.abs(columns[name])) <= _DEEPEST_KM:
                columns[name] = 1000 * columns[name]
                cells.used[name] = f"'{fields[name].headers[0]}', taken as km"
    z = columns[height] if height == "z" else -columns[height]
    return {"x": x, "y": y, "z": z, "error_z": columns["error_z"]}


def _degrees(cells: CatalogCells, name: str, negative_side: str) -> Floats:
    """A header such as `Lon (°W)` counts westward, unless its values have their own sign."""
    values = cells.numbers(name)
    reverse = re.search(rf"(?i)\b{negative_side}$", cells.table.fields[name].unit)
    return -values if reverse and np.nanmedian(values) > 0 else values


def _sizes(cells: CatalogCells, options: ReadOptions) -> dict[str, Floats]:
    fields = cells.table.fields
    named = [name for name in ("energy", "log_energy", "magnitude") if name in options.columns]
    moment = "moment" if cells.filled("moment") else "log_moment"
    sizes = {}
    is_easting = fields["energy"].headers == fields["x"].headers
    if cells.filled("energy") and named[:1] in ([], ["energy"]) and not is_easting:
        sizes["energy_j"], (_, unit_j) = cells.numbers("energy"), cells.unit_of("energy")
        values = sizes["energy_j"] / unit_j
        # A placeholder such as -1 is one value, and no energy is below zero.
        if len(np.unique(values[values < 0])) >= 5 and np.nanmax(values) <= _LARGEST_LOG_J:
            sizes["energy_j"] = unit_j * 10**values
            cells.used["energy"] += ", and as log10"
    elif named != ["magnitude"]:
        sizes["energy_j"] = cells.numbers("log_energy")
    return sizes | {"magnitude": cells.numbers("magnitude"), "moment_nm": cells.numbers(moment)}


def _kinds(cells: CatalogCells) -> Ints | int:
    if "type" not in cells.table:
        return SEISMIC
    words = cells.table.texts("type")
    kinds = {word: kind_of(word) for word in sorted(set(words))}
    taken = [
        f"{listed(named)} as {name}"
        for index, name in enumerate(KINDS)
        if (named := [repr(word[:30]) for word, kind in kinds.items() if word and kind == index])
    ]
    header = cells.table.fields["type"].headers[0]
    cells.used["type"] = f"'{header}'" + f", with {' and '.join(taken)}" * bool(taken)
    if codes := dict.fromkeys(filter(_CODE.fullmatch, kinds)):
        cells.faults[_CODES] = sum(word in codes for word in words), tuple(codes)
    return np.array([kinds[word] for word in words], dtype=np.int64)
