"""Waveforms from one file format to another, and a catalog's event as one file."""

import logging
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from ..core.blocks import Trace
from ..core.errors import InputError
from ..core.site import Site
from ..core.whole_files import replacing
from ..firmware_bridge.short_codes import SEED, ShortCodes, Widths
from ..firmware_bridge.suds.writing import SUDS, event_as_suds, traces_as_suds
from ..firmware_bridge.traces import are_counts, present_parts
from ..firmware_bridge.waveform_file import read_file

_log = logging.getLogger(__name__)

_FORMATS = {
    **dict.fromkeys((".mseed", ".miniseed", ".msd", ".ms"), "MSEED"),
    **dict.fromkeys((".sud", ".suds", ".dmx"), "SUDS"),
    ".sac": "SAC",
    ".slist": "SLIST",
    ".tspair": "TSPAIR",
}
_WIDTHS = {"MSEED": SEED, "SUDS": SUDS, "SAC": Widths(8, 8, 8, 8)}
_TEXT_WIDTHS = Widths(200, 200, 200, 200, separator="_")
_STEIM_LIMIT = 2**28


def convert_file(source: Path, out: Path) -> list[Path]:
    """Returns the files written. SAC holds one trace, so several traces make several files."""
    name = _format_of(out)
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"{out}: this is the file to read. Give the new one another name.")
    if source.is_dir():
        raise InputError(f"{source}: this is a folder. Name a file, or for a catalog add --event.")
    try:
        contents = read_file(source, as_recorded=True)
    except InputError as error:
        raise InputError(f"{source}: {error}.") from None
    if contents.damage:
        _log.warning("%s: %s. Its sound part is converted.", source, contents.damage)
    return _write(contents.traces, source, out, name, corrected=contents.format == "SUDS")


def convert_event(
    catalog_path: Path, event_id: int, out: Path, site: Site | None = None
) -> list[Path]:
    """PC-SUDS also gets the event's picks and origin, in degrees if the site has a grid."""
    from ..hub.catalog.catalog import Catalog

    name = _format_of(out)
    with Catalog.open(catalog_path) as catalog:
        event = catalog.events.get(event_id)
        if event is None:
            raise InputError(f"{catalog_path}: there is no event {event_id}. Check its id.")
        waveforms = catalog.waveform_files.read(event_id)
    if name == "SUDS":
        origin, grid = event.solution.origin, site.grid if site else None
        degrees = grid.to_degrees(origin.x, origin.y) if grid else None
        return [_save(event_as_suds(event, waveforms, degrees), out)]
    return _write([t for traces in waveforms.values() for t in traces], catalog_path, out, name)


def _format_of(out: Path) -> str:
    if out.suffix.lower() not in _FORMATS:
        raise InputError(f"{out}: end its name with one of {', '.join(_FORMATS)}.")
    return _FORMATS[out.suffix.lower()]


def _write(
    traces: list[Trace], source: Path, out: Path, name: str, *, corrected: bool = False
) -> list[Path]:
    traces = [present for trace in traces for present in present_parts(trace)]
    if not traces:
        raise InputError(f"{source}: it holds no samples. Check that it is the right one.")
    codes = ShortCodes(_WIDTHS.get(name, _TEXT_WIDTHS))
    short = [replace(trace, stream=codes.of(trace.stream)) for trace in traces]
    changed = {old.station: new.station for old, new in codes.given.items()}
    if renamed := [f"{old} is {new}" for old, new in changed.items() if old != new]:
        _log.warning("To fit the format of %s, station %s.", out, ", ".join(renamed))
    if name == "SUDS":
        return [_save(traces_as_suds(traces, codes, corrected=corrected), out)]
    if name != "SAC" or len(short) == 1:
        return [_save(b"".join(_encoded(trace, name) for trace in short), out)]
    written, seen = [], Counter[str]()
    for trace in short:
        label = str(trace.stream).strip(".")
        seen[label.casefold()] += 1
        label += f".{seen[label.casefold()]}" if seen[label.casefold()] > 1 else ""
        written.append(_save(_encoded(trace, name), out.with_suffix(f".{label}{out.suffix}")))
    return written


def _encoded(trace: Trace, name: str) -> bytes:
    import obspy

    samples: Any = trace.samples
    largest, whole = np.abs(samples, dtype=float).max(), are_counts(samples)
    number = np.int32 if whole else np.float32 if samples.dtype.itemsize == 4 else np.float64
    header = {
        **asdict(trace.stream),
        "starttime": obspy.UTCDateTime(ns=trace.start_ns),
        "sampling_rate": trace.rate_hz,
    }
    options = {"encoding": "INT32"} if name == "MSEED" and whole and largest >= _STEIM_LIMIT else {}
    with NamedTemporaryFile() as scratch:
        obspy.Trace(samples.astype(number), header).write(scratch.name, name, **options)
        return Path(scratch.name).read_bytes()


def _save(content: bytes, out: Path) -> Path:
    with replacing(out) as draft:
        draft.write_bytes(content)
    return out
