"""The channels of a file that may hold a time code: WAV, waveforms, or a column of numbers."""

import io
import logging
import re
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Samples
from ..core.errors import InputError
from ..core.text_files import decode_text, read_bytes
from ..core.times import NS_PER_S
from ..firmware_bridge.waveform_file import read_file

_log = logging.getLogger(__name__)

_MAX_BYTES = 1_000_000_000
_MOST_TITLE_LINES = 200
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MISSING = re.compile(r"nan|[-+]?inf(inity)?|null|#?n/?a|#[a-z/0]+[!?]", re.IGNORECASE)
_DATED_AFTER_NS = 365 * 86_400 * NS_PER_S
"""A format with no date starts in 1970."""


@dataclass(frozen=True)
class Channel:
    rate_hz: float
    parts: list[tuple[int, Samples]]
    """Each with the number of its first sample."""
    start_ns: int | None = None


def read_channels(path: Path, rate_hz: float | None) -> list[Channel]:
    content = read_bytes(path, max_bytes=_MAX_BYTES)
    if content[:4] in (b"RIFF", b"RIFX", b"RF64"):
        return _sound_channels(content, path, rate_hz)
    try:
        traces = read_file(path, as_recorded=True).traces
        problem = "it holds no samples"
    except InputError as error:
        traces, problem = [], str(error)
    channels = []
    streams = dict.fromkeys(trace.stream for trace in traces)
    for stream in sorted(streams, key=lambda stream: not stream.is_time_code):
        first, *rest = sorted((t for t in traces if t.stream == stream), key=lambda t: t.start_ns)
        parts = [(first.index_of(trace.start_ns), trace.samples) for trace in (first, *rest)]
        start_ns = first.start_ns if first.start_ns > _DATED_AFTER_NS else None
        channels.append(Channel(rate_hz or first.rate_hz, parts, start_ns))
    if channels:
        return channels
    values = _column(content, path, problem)
    if rate_hz is None:
        raise InputError(f"{path}: a column of numbers has no rate. Give --rate, in samples/s.")
    return [Channel(rate_hz, [(0, values)])]


def _sound_channels(content: bytes, path: Path, rate_hz: float | None) -> list[Channel]:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stated_hz, samples = wavfile.read(io.BytesIO(_with_true_sizes(content)))
        if not (samples.size and stated_hz > 0):
            raise ValueError("it holds no samples")
    except Exception as error:  # SciPy raises every kind on damaged bytes
        raise InputError(f"{path}: can't be read as WAV ({error}). Save it as PCM.") from None
    rows = samples.reshape(len(samples), -1).T
    return [Channel(rate_hz or stated_hz, [(0, row)]) for row in rows]


def _with_true_sizes(content: bytes) -> bytes:
    """A recording that was cut short states too many bytes, or none."""
    place, frame_bytes = 12, 1
    while content.startswith(b"RIFF"):
        name, size = struct.unpack_from("<4sI", content, place)
        place += 8
        if name == b"fmt ":
            (frame_bytes,) = struct.unpack_from("<H", content, place + 12)
        if name == b"data":
            present = len(content) - place
            size = min(size or present, present) // frame_bytes * frame_bytes
            header = b"RIFF" + struct.pack("<I", place + size - 8) + content[8 : place - 4]
            return header + struct.pack("<I", size) + content[place : place + size]
        place += size + size % 2
    return content


def _column(content: bytes, path: Path, problem: str) -> Samples:
    try:
        lines = decode_text(content, path).split("\n")
    except InputError:
        lines = []
    values: list[float] = []
    first_line = 0
    for number, line in enumerate(lines, start=1):
        cell = line.strip(" \t\xa0\x1a,;\"'`").replace("\u2212", "-")
        if _NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell):
            values.append(np.nan if _MISSING.fullmatch(cell) else float(cell.replace(",", ".")))
            first_line = first_line or number
        elif values and cell and not cell.startswith("#"):
            raise InputError(
                f"{path}, line {number}: {cell[:40]!r} is no number. Give one number on each line."
            )
        elif not values and number > _MOST_TITLE_LINES:
            break
    if first_line > 2:
        _log.warning("%s: sample 0 is taken to be on line %d.", path, first_line)
    if not values:
        raise InputError(
            f"{path}: {problem}. Give a WAV file, a waveform file, or a single column of numbers."
        )
    return np.array(values).clip(-1e30, 1e30).astype(np.float32)
