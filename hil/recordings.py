"""Which of the channels in some waveform files a replay can use."""

import logging
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ..core.blocks import Trace
from ..core.errors import InputError
from ..core.site import Site
from ..core.streams import SensorId
from ..core.times import NS_PER_S
from ..firmware_bridge.file_index import FileIndex, scan_files
from ..firmware_bridge.waveform_file import Extent
from .layout import Geophone

_log = logging.getLogger(__name__)

_COMPONENTS = "ZNEXY123"
_RATES_HZ = (50, 200_000)
_MOST_SAMPLES = 250_000_000


def find_recordings(paths: Sequence[Path]) -> FileIndex:
    """Raises `InputError`."""
    index = scan_files(paths)
    for path, problem in index.skipped:
        if path in paths or not index.files:
            raise InputError(f"{path}: {problem}. Check 'replay.waveforms'.")
        _log.warning("%s is skipped: %s.", path, problem)
    if not index.files:
        raise InputError(f"{paths[0]} holds no files. Check 'replay.waveforms'.")
    return index


def choose_sensors(index: FileIndex, site: Site) -> dict[SensorId, Geophone]:
    """For each listed station, its sensor with most channels. Raises `InputError`."""
    extents: dict[SensorId, list[Extent]] = defaultdict(list)
    for extent in index.extents():
        if not extent.stream.is_time_code:
            extents[extent.stream.sensor].append(extent)
    chosen: dict[SensorId, Geophone] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    for sensor in sorted(extents, key=lambda s: (-len({e.stream for e in extents[s]}), s)):
        first = min(extents[sensor], key=lambda extent: extent.start_ns)
        recorded = {extent.stream.component for extent in extents[sensor]}
        components = "".join(letter for letter in _COMPONENTS if letter in recorded)
        station = site.at(first.start_ns).stations.of_sensor(sensor)
        if station is None:
            reason = f"not in {site.settings.stations}"
        elif not station.holds_at(time.time_ns()):
            reason = "a replay is dated today, when its row of the station list has ended"
        elif not components:
            reason = f"no channel ends in one of {_COMPONENTS}"
        elif not _RATES_HZ[0] <= first.rate_hz <= _RATES_HZ[1]:
            reason = "a board takes {} to {} samples/s".format(*_RATES_HZ)
        elif any(other.station.code == station.code for other in chosen.values()):
            reason = "its station has another sensor"
        else:
            chosen[sensor] = Geophone(station, components, first.rate_hz)
            if any(abs(e.rate_hz / first.rate_hz - 1) > 1e-4 for e in extents[sensor]):
                _log.warning(
                    "Of %s, only what is at %g samples/s is played.", sensor, first.rate_hz
                )
            continue
        left_out[reason].append(str(sensor))
    problems = [
        f"{', '.join(names[:5])}{' ...' * (len(names) > 5)}: {reason}"
        for reason, names in left_out.items()
    ]
    if not chosen:
        raise InputError(f"no recording can be replayed. {'. '.join(problems)}.")
    for problem in problems:
        _log.warning("Left out %s.", problem)
    return chosen


def read_recordings(index: FileIndex, start_ns: int, end_ns: int, held_samples: int) -> list[Trace]:
    """Raises `InputError`, before reading, if they and those held are too many for memory."""
    samples = held_samples + sum(
        max(min(extent.end_ns, end_ns) - max(extent.start_ns, start_ns), 0)
        * (extent.rate_hz / NS_PER_S)
        for extent in index.extents()
    )
    if samples > _MOST_SAMPLES:
        raise InputError(
            f"a replay holds up to {_MOST_SAMPLES:,} samples. Name fewer, or set 'duration_s'."
        )
    traces, problems = index.read(start_ns, end_ns)
    for path, problem in problems:
        _log.warning("%s: %s.", path, problem)
    return traces
