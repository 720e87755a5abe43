"""The frames of an IRIG time code that a file holds."""

import io
import logging
import re
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.arrays import Samples
from ..core.errors import InputError
from ..core.tables import CsvWriter
from ..core.text_files import decode_text, read_bytes
from ..core.times import NS_PER_S, to_datetime, to_ns
from ..firmware_bridge.irig.decoder import Decoder
from ..firmware_bridge.irig.frames import ControlBits, Frame
from ..firmware_bridge.waveform_file import read_file

_log = logging.getLogger(__name__)

_MAX_BYTES = 1_000_000_000
_MOST_TITLE_LINES = 200
_PIECE = 1 << 20
_HALF_YEAR_NS = 182 * 86_400 * NS_PER_S
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MISSING = re.compile(r"nan|[-+]?inf(inity)?|null|#?n/?a|#[a-z/0]+[!?]", re.IGNORECASE)
_DATED_AFTER_NS = 365 * 86_400 * NS_PER_S
"""A format with no date starts in 1970."""


@dataclass(frozen=True)
class _Channel:
    rate_hz: float
    parts: list[tuple[int, Samples]]
    """Each with the number of its first sample."""
    start_ns: int | None = None


def read_time_code(
    path: Path,
    rate_hz: float | None = None,
    year: int | None = None,
    control_bits: ControlBits | None = None,
) -> list[Frame]:
    """The dated frames of the first channel that has any. `year` is that of the first sample."""
    channels = _channels(path, rate_hz)
    for channel in channels:
        decoder = Decoder(channel.rate_hz, control_bits=control_bits)
        frames = [
            frame
            for first, samples in channel.parts
            for offset in range(0, len(samples), _PIECE)
            for frame in decoder.push(first + offset, samples[offset : offset + _PIECE])
        ]
        if frames := frames + decoder.finish():
            return _confirmed(_dated(frames, channel, year, path), path)
    parity = ", and that its control bits follow that standard" if control_bits else ""
    raise InputError(
        f"{path}: no whole frame of IRIG-B or IRIG-E is found at {channels[0].rate_hz:g} "
        f"samples/s. Check the rate, that the file holds 2 s of B or 20 s of E{parity}."
    )


def write_frames(frames: Sequence[Frame], file: TextIO) -> None:
    rated = any(frame.reading.quality is not None for frame in frames)
    writer = CsvWriter(file, ["sample", "time", "quality"][: 2 + rated])
    for frame in frames:
        sample = f"{round(frame.sample, 3) + 0.0:.3f}"
        writer.write([sample, frame.time_text, frame.reading.quality][: 2 + rated])


def _dated(frames: list[Frame], channel: _Channel, year: int | None, path: Path) -> list[Frame]:
    def elapsed_ns(frame: Frame) -> int:
        return to_ns(frame.sample / channel.rate_hz)

    if year is None and channel.start_ns is not None:
        return [f.dated(f.reading.time_ns(channel.start_ns + elapsed_ns(f))) for f in frames]
    coded = [frame.reading.time_as_coded() for frame in frames]
    if year is None and sum(time_ns is not None for time_ns in coded) > len(frames) / 2:
        if frames[0].kind.letter == "E":
            _log.warning(
                "%s: older IRIG-E has flags in the year's place. If so, give --year.", path
            )
        return [frame.dated(time_ns or 0) for frame, time_ns in zip(frames, coded, strict=True)]

    # The middle one of the frames' opinions, since any one frame may be bad.
    now_ns = time.time_ns()
    starts_ns = []
    for frame in frames:
        if year is None:
            time_ns = frame.reading.time_nearest(now_ns - _HALF_YEAR_NS + to_ns(2 * 86_400))
            starts_ns.append(time_ns - elapsed_ns(frame))
            continue
        times_ns = filter(None, map(frame.reading.time_in, (year, year + 1)))
        # Half a second allows for a first frame that starts just before the first sample.
        options = (time_ns - elapsed_ns(frame) for time_ns in times_ns)
        starts_ns += [
            start_ns
            for start_ns in options
            if to_datetime(start_ns + to_ns(0.5 - frame.reading.to_utc_s)).year == year
        ]
    if len(starts_ns) < len(frames) / 2:
        raise InputError(f"{path}: the code has a day 366, and {year} has none. Check --year.")
    start_ns = sorted(starts_ns)[len(starts_ns) // 2]
    if year is None:
        taken = to_datetime(start_ns).year
        _log.warning("%s: the code has no year, so %d is taken. Give --year.", path, taken)
    return [f.dated(f.reading.time_nearest(start_ns + elapsed_ns(f))) for f in frames]


def _confirmed(frames: list[Frame], path: Path) -> list[Frame]:
    if len(frames) == 1:
        _log.warning("%s: there is one frame, and no other to check it against.", path)
        return frames
    pairs = [(n, n + by) for by in (1, 2) for n in range(len(frames) - by)]
    sound = {n for pair in pairs if frames[pair[1]].follows(frames[pair[0]]) for n in pair}
    if not sound:
        raise InputError(f"{path}: no two of its frames agree. Check the signal and --year.")
    if doubted := len(frames) - len(sound):
        _log.warning("%s: left out %d frames that disagree with their neighbours.", path, doubted)
    return [frames[number] for number in sorted(sound)]


def _channels(path: Path, rate_hz: float | None) -> list[_Channel]:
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
        channels.append(_Channel(rate_hz or first.rate_hz, parts, start_ns))
    if channels:
        return channels
    values = _column(content, path, problem)
    if rate_hz is None:
        raise InputError(f"{path}: a column of numbers has no rate. Give --rate, in samples/s.")
    return [_Channel(rate_hz, [(0, values)])]


def _sound_channels(content: bytes, path: Path, rate_hz: float | None) -> list[_Channel]:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stated_hz, samples = wavfile.read(io.BytesIO(content))
        if not (samples.size and stated_hz > 0):
            raise ValueError("it holds no samples")
    except Exception as error:  # SciPy raises every kind on damaged bytes
        raise InputError(f"{path}: can't be read as WAV ({error}). Save it as PCM.") from None
    rows = samples.reshape(len(samples), -1).T
    return [_Channel(rate_hz or stated_hz, [(0, row)]) for row in rows]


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
