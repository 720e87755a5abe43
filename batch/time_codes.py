"""The frames of an IRIG time code that a file holds."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from ..core.errors import InputError
from ..core.tables import CsvWriter
from ..core.times import NS_PER_S, to_datetime, to_ns
from ..firmware_bridge.irig.decoder import Decoder
from ..firmware_bridge.irig.frames import ControlBits, Frame
from .time_code_files import Channel, read_channels

_log = logging.getLogger(__name__)

_PIECE = 1 << 20
_HALF_YEAR_NS = 182 * 86_400 * NS_PER_S


def read_time_code(
    path: Path,
    rate_hz: float | None = None,
    year: int | None = None,
    control_bits: ControlBits | None = None,
) -> list[Frame]:
    """The dated frames of the first channel that has any. `year` is that of the first sample."""
    channels = read_channels(path, rate_hz)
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


def _dated(frames: list[Frame], channel: Channel, year: int | None, path: Path) -> list[Frame]:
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
