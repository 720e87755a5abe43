"""What a set of waveform files holds, so that an archive of any size can be read by time."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..core.arrays import Ints
from ..core.blocks import Trace
from ..core.errors import InputError
from ..core.streams import SensorId, StreamId
from ..core.times import NS_PER_S, to_ns
from .assembler import same_rate
from .traces import ZERO_FILL_SAMPLES, within
from .waveform_file import Extent, read_file

Problem = tuple[Path, str]
"""A file, and what is wrong with it."""

_CONTEXT_S = 1.0
_FEW_SAMPLES = 10


@dataclass(frozen=True, slots=True)
class IndexedFile:
    path: Path
    format: str
    extents: tuple[Extent, ...]
    damage: str | None = None


@dataclass(frozen=True)
class FileIndex:
    files: list[IndexedFile]
    skipped: list[Problem] = field(default_factory=list)
    """Files of which nothing can be used."""

    def extents(self) -> Iterator[Extent]:
        return (extent for file in self.files for extent in file.extents)

    def sensors(self) -> list[SensorId]:
        streams = {extent.stream for extent in self.extents()}
        return sorted({stream.sensor for stream in streams if not stream.is_time_code})

    def spans(self) -> list[tuple[int, int]]:
        return spans_of(self.extents())

    def select(self, wanted: Callable[[StreamId], bool]) -> "FileIndex":
        streams = set(filter(wanted, {extent.stream for extent in self.extents()}))
        files = (
            replace(file, extents=tuple(e for e in file.extents if e.stream in streams))
            for file in self.files
        )
        return FileIndex([file for file in files if file.extents], self.skipped)

    def during(self, start_ns: int, end_ns: int) -> list[IndexedFile]:
        """The files that start before a span ends, and end after it starts."""
        starts_s, ends_s = self._limits_s.T
        near = (starts_s <= end_ns // NS_PER_S) & (ends_s >= start_ns // NS_PER_S)
        return [self.files[number] for number in np.flatnonzero(near)]

    @cached_property
    def _limits_s(self) -> Ints:
        """In whole seconds, since a damaged header's nanoseconds may not fit 64 bits."""
        limits_ns = (
            (min(e.start_ns for e in file.extents), max(e.end_ns for e in file.extents))
            for file in self.files
        )
        return np.array([(a // NS_PER_S, b // NS_PER_S) for a, b in limits_ns]).reshape(-1, 2)

    def read(self, start_ns: int, end_ns: int) -> tuple[list[Trace], list[Problem]]:
        """The samples from `start_ns` up to `end_ns`, with NaN for missing ones.

        A damaged file gives what it can, and is named by every read that meets the damage.
        """
        found: list[tuple[Trace, Path]] = []
        problems: list[Problem] = []
        for file in self.during(start_ns, end_ns):
            needed = [e for e in file.extents if e.start_ns < end_ns and e.end_ns > start_ns]
            if not needed:
                continue
            # Zero fill is told by the samples around it, which may lie outside the span.
            slowest_hz = min(extent.rate_hz for extent in needed)
            context_ns = to_ns(max(_CONTEXT_S, 2 * ZERO_FILL_SAMPLES / slowest_hz))
            span_ns = (
                max(start_ns, min(extent.start_ns for extent in needed)) - context_ns,
                min(end_ns, max(extent.end_ns for extent in needed)) + context_ns,
            )
            try:
                contents = read_file(file.path, known_format=file.format, span_ns=span_ns)
            except InputError as error:
                problems.append((file.path, str(error)))
                continue
            streams = {extent.stream for extent in needed}
            wanted = [trace for trace in contents.traces if trace.stream in streams]
            if damage := file.damage or contents.damage:
                problems.append((file.path, damage))
            elif streams != {trace.stream for trace in wanted}:
                problems.append((file.path, "damaged or changed: it lacks samples that it listed"))
            # A copy lets go of the rest of the file.
            found += (
                (replace(trace, samples=trace.samples.copy()), file.path)
                for trace in within(wanted, start_ns, end_ns)
            )
        return [trace for trace, _ in found], [*problems, *_contradictions(found)]


def _contradictions(found: list[tuple[Trace, Path]]) -> Iterator[Problem]:
    """Overlaps are dropped as repeats, so one with other samples must not go unmentioned."""
    latest: dict[StreamId, tuple[Trace, Path]] = {}
    for trace, path in sorted(found, key=lambda each: each[0].start_ns):
        earlier, its_path = latest.get(trace.stream, (trace, path))
        if earlier is not trace and same_rate(earlier.rate_hz, trace.rate_hz):
            kept = earlier.between(trace.start_ns, trace.end_ns).samples[: len(trace.samples)]
            again = trace.samples[: len(kept)]
            if np.count_nonzero(np.abs(kept - again) > 1e-3 * np.abs(kept)) > _FEW_SAMPLES:
                clash = f"{its_path.name} has other samples of {trace.stream} for the same time"
                yield path, f"{clash}, which are used in place of these. Check the times and codes"
        if trace.end_ns >= earlier.end_ns:
            latest[trace.stream] = trace, path


def spans_of(extents: Iterable[Extent]) -> list[tuple[int, int]]:
    """The (start_ns, end_ns) of each time in which some stream has data, in order."""
    spans: list[tuple[int, int]] = []
    for extent in sorted(extents, key=lambda extent: extent.start_ns):
        if spans and extent.start_ns <= spans[-1][1] + to_ns(0.5 / extent.rate_hz):
            spans[-1] = (spans[-1][0], max(spans[-1][1], extent.end_ns))
        else:
            spans.append((extent.start_ns, extent.end_ns))
    return spans


def scan_files(
    paths: Iterable[Path | str],
    on_progress: Callable[[int, int], None] | None = None,
    wanted: Callable[[Path], bool] = bool,
) -> FileIndex:
    """Read the headers of files and folders. `on_progress` is given the files done and total."""
    files: list[IndexedFile] = []
    found, skipped = list_files(paths)
    found = list(filter(wanted, found))
    for done, path in enumerate(found, 1):
        try:
            contents = read_file(path, headers_only=True)
        except InputError as error:
            skipped.append((path, str(error)))
        else:
            if extents := tuple(contents.extents):
                files.append(IndexedFile(path, contents.format, extents, contents.damage))
            else:
                skipped.append((path, contents.damage or "it holds no samples"))
        if on_progress:
            on_progress(done, len(found))
    return FileIndex(files, skipped)


def list_files(paths: Iterable[Path | str]) -> tuple[list[Path], list[Problem]]:
    """Files, and all that folders hold but hidden files. Then the paths that are neither."""
    seen: set[str] = set()
    skipped: list[Problem] = []
    return [file for path in paths for file in _files_in(Path(path), seen, skipped)], skipped


def _files_in(path: Path, seen: set[str], skipped: list[Problem]) -> Iterator[Path]:
    """Each file once, however often it is named or linked."""
    real = os.path.realpath(path)
    if real in seen:
        return
    seen.add(real)
    try:
        if path.is_dir():
            for inner in sorted(path.iterdir()):
                if not inner.name.startswith("."):
                    yield from _files_in(inner, seen, skipped)
        elif path.is_file():
            yield path
        elif path.exists():
            skipped.append((path, "not an ordinary file"))
        else:
            skipped.append((path, "no such file or folder"))
    except OSError as error:
        skipped.append((path, f"can't be read: {error.strerror}"))
