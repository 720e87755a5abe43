"""A few seconds of every channel, summed up for the technician who has just wired it."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Samples
from ..core.blocks import Block
from ..core.clipping import is_clipped
from ..core.fibre import Fibre
from ..core.fibre_blocks import FibreBlock
from ..core.site import Site
from ..core.streams import StreamId
from ..core.times import TimeQuality, format_time, to_ns
from ..firmware_bridge.watching_source import WatchingSettings
from .das.bins import FEWEST_CHANNELS
from .readers import NOT_HEARD, Inbox, Reader
from .settings import NodeSettings

_HEADINGS = ("channel", "samples/s", "noise", "clipped", "clock", "error", "last sample")
_MOST_SAMPLES, _MOST_BYTES = 100_000, 100_000_000
_FIBRE_CHANNELS_MEASURED = 100
_DAMAGE = ("damaged_", "lost_", "dropped_", "overruns", "time_steps", "restarts", "refused_")


@dataclass(frozen=True)
class Report:
    rows: list[tuple[str, ...]]
    problems: list[str]

    def __str__(self) -> str:
        table = [_HEADINGS, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        verdict = [f"Problem: {problem}" for problem in self.problems] or ["No problem is found."]
        return "\n".join([*lines, *[""] * bool(lines), *verdict])


def check_node(settings: NodeSettings, site: Site, seconds: float) -> Report:
    """Watched folders are only looked for, since reading their files would use them up."""
    stop, heard, problems = threading.Event(), dict[str, list[Block]](), []
    with closing(Inbox()) as inbox:
        readers = []
        for source in settings.sources:
            if isinstance(source, WatchingSettings):
                absent = (folder for folder in source.watched if not folder.is_dir())
                problems += [f"{folder}: no such folder. Check the path." for folder in absent]
            else:
                readers.append(Reader.of(source, inbox, stop))
                readers[-1].start()
        deadline_s = time.monotonic() + seconds
        while time.monotonic() < deadline_s and any(reader.is_alive() for reader in readers):
            time.sleep(0.05)
            _gather(inbox, heard)
        stop.set()
        for reader in readers:
            reader.join(timeout=3)
        _gather(inbox, heard)
    problems += [problem for reader in readers for problem in _source_problems(reader)]
    report = Report([], problems)
    for _, blocks in sorted(heard.items()):
        _add_clock(report, blocks, site)
    return report


def _gather(inbox: Inbox, heard: dict[str, list[Block]]) -> None:
    for block in inbox.take():
        if isinstance(block, Block):
            blocks = heard.setdefault(block.clock, [])
            blocks[:] = [each for each in blocks if _wiring(each) == _wiring(block)] + [block]
            most = min(_MOST_SAMPLES, _MOST_BYTES / block.samples[:, :1].nbytes)
            while sum(each.samples.shape[1] for each in blocks[1:]) > most:
                del blocks[0]


def _wiring(block: Block) -> tuple[object, ...]:
    return block.streams, len(block.samples)


def _source_problems(reader: Reader) -> Iterator[str]:
    health = reader.health()
    if health.problem == NOT_HEARD:
        yield f"{health.name}: no samples came. Check power, cable and settings."
    elif health.problem not in ("", "ended"):
        yield f"{health.name}: {health.problem}"
    if reader.clock_alarm:
        yield f"{reader.clock_alarm}."
    for name, total in health.counters.items():
        if total and name.startswith(_DAMAGE):
            yield f"{health.name}: {name.replace('_', ' ')}: {total}. Check the link."


def _add_clock(report: Report, blocks: list[Block], site: Site) -> None:
    last = blocks[-1]
    assert last.stamp
    clock, error_s = last.stamp.quality, last.stamp.error_s
    error = f"{error_s * 1000:.3g} ms" if error_s else ""
    end = format_time(last.stamp.time_ns + to_ns(last.samples.shape[1] / last.rate_hz))
    rate_hz = last.rate_hz
    # On the host's clock, nothing else shows that the rate in the settings is wrong.
    counted_hz = _counted_rate_hz(blocks) if clock is TimeQuality.HOST else None
    if counted_hz and abs(counted_hz / rate_hz - 1) > 0.1:
        report.problems.append(
            f"{last.clock}: about {counted_hz:.0f} samples/s arrive, and not {rate_hz:g}. "
            "Check `rate_hz`, `channels` and `format`."
        )
        rate_hz = round(counted_hz)
    for name, noise, clipped in _channels(last, np.hstack([b.samples for b in blocks])):
        shown = "missing" if noise is None else f"{noise:.4g}" if noise else "dead"
        row = (name, f"{rate_hz:.3f}", shown, "yes" if clipped else "no", clock.value, error, end)
        report.rows.append(row)
        if not noise:
            report.problems.append(f"{name} is {shown}. Check the sensor and its cable.")
        if clipped:
            report.problems.append(f"{name} is clipped. Lower its gain, or check for a fault.")
    report.problems.extend(_unlisted(last, site))


def _channels(last: Block, rows: Samples) -> Iterator[tuple[str, float | None, bool]]:
    """Name, noise and clipping. A fibre is one row, with the noise of its median channel."""
    if isinstance(last, FibreBlock):
        some = rows[:: -(-len(rows) // _FIBRE_CHANNELS_MEASURED)]
        noises = [noise for noise in map(_noise, some) if noise is not None]
        span = f"{last.distances_m[0]:.0f} to {last.distances_m[-1]:.0f} m"
        yield f"{last.fibre} ({span})", float(np.median(noises)) if noises else None, False
        return
    for stream, samples in zip(last.streams, rows, strict=True):
        yield _name(stream), _noise(samples), is_clipped(samples) and not stream.is_time_code


def _unlisted(last: Block, site: Site) -> Iterator[str]:
    for stream in last.streams:
        if not stream.is_time_code and site.stations.of_sensor(stream.sensor) is None:
            yield f"{_name(stream)} is not in {site.settings.stations}. Add it."
    if isinstance(last, FibreBlock):
        (fibre,) = (Fibre(each) for each in site.settings.fibres if each.name == last.fibre)
        if (count := fibre.usable(last.distances_m).sum()) < FEWEST_CHANNELS:
            yield f"{fibre.name} has {count} channels within its `points`. Check their distances."


def _name(stream: StreamId) -> str:
    return ".".join(filter(None, str(stream).split(".")))


def _noise(samples: Samples) -> float | None:
    """The RMS in counts of the middle one of ten stretches, so that an event does not count."""
    present = samples[np.isfinite(samples)].astype(float)
    if len(present) < 20:
        return None
    spreads = [stretch.std() for stretch in np.array_split(present, 10)]
    return float(np.median(spreads) or present.std())


def _counted_rate_hz(blocks: list[Block]) -> float | None:
    first, last = blocks[0], blocks[-1]
    elapsed_s = ((last.received_ns or 0) - (first.received_ns or 0)) * 1e-9
    return (last.end_sample - first.end_sample) / elapsed_s if elapsed_s > 2 else None
