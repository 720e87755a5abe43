"""Continuous recording: every dated sample, whether or not anything triggered."""

import logging
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np

from ..core.blocks import Block, Trace
from ..core.streams import StreamId
from ..core.times import NS_PER_S
from ..firmware_bridge.short_codes import SEED, ShortCodes
from ..firmware_bridge.traces import part, present_parts
from .mseed_records import RECORD_SAMPLES, record
from .sds_archive import SdsArchive

_log = logging.getLogger(__name__)

_HELD_S = 5.0
_DAY_NS = 86_400 * NS_PER_S
_NO_NETWORK = "XX"


class Recorder:
    """A failure to write is reported in `problem`, and stops nothing else."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self.problem = ""
        self._sound_writes = 0
        self._folder = folder
        self._archive = SdsArchive(folder, most_bytes)
        self._codes = ShortCodes(SEED)
        self._held: dict[str, list[Block]] = {}

    def push(self, block: Block) -> None:
        held = self._held.get(block.clock)
        if held and not _continues(held, block):
            self._write(block.clock)
        held = self._held.setdefault(block.clock, [])
        held.append(block)
        length = block.end_sample - held[0].first_sample
        if length >= max(_HELD_S * block.rate_hz, RECORD_SAMPLES):
            self._write(block.clock, keep=length % RECORD_SAMPLES)

    def flush(self) -> None:
        for clock in list(self._held):
            self._write(clock)

    def _write(self, clock: str, keep: int = 0) -> None:
        held = self._held.pop(clock)
        samples = np.concatenate([block.samples for block in held], axis=1)
        length, last = samples.shape[1] - keep, held[-1]
        if keep and last.stamp:
            first = last.end_sample - keep
            stamp = replace(last.stamp, time_ns=_time_of(last, first))
            rest = replace(
                last, first_sample=first, samples=samples[:, length:].copy(), stamp=stamp
            )
            self._held[clock] = [rest]
        try:
            for trace in replace(held[0], samples=samples[:, :length]).traces():
                for present in present_parts(replace(trace, stream=self._code_of(trace.stream))):
                    self._append(present)
            # A full archive may still take a short record.
            self._sound_writes += 1
            if self._sound_writes > 2 * (len(self._held) + 1):
                self.problem = ""
        except OSError as error:
            problem = f"continuous recording to {self._folder} fails: {error.strerror or error}"
            if problem != self.problem:
                _log.error("%s.", problem)
            self.problem, self._sound_writes = problem, 0

    def _append(self, trace: Trace) -> None:
        while len(trace.samples):
            to_midnight_s = (_DAY_NS - trace.start_ns % _DAY_NS) / NS_PER_S
            today = min(ceil(to_midnight_s * trace.rate_hz - 1e-6) or 1, len(trace.samples))
            starts = range(0, today, RECORD_SAMPLES)
            records = (record(part(trace, n, min(n + RECORD_SAMPLES, today))) for n in starts)
            self._archive.append(trace.stream, trace.start_ns, b"".join(records))
            trace = part(trace, today, len(trace.samples))

    def _code_of(self, stream: StreamId) -> StreamId:
        named = replace(stream, network=stream.network or _NO_NETWORK)
        if (
            named not in self._codes.given
            and (short := self._codes.of(named)).station != stream.station
        ):
            _log.warning("%s is recorded as %s, to fit miniSEED.", stream, short)
        return self._codes.given[named]


def _time_of(block: Block, sample: int) -> int:
    assert block.stamp
    return block.stamp.time_ns + round((sample - block.first_sample) / block.rate_hz * NS_PER_S)


def _continues(held: list[Block], block: Block) -> bool:
    first = held[0]
    return bool(
        first.stamp
        and block.stamp
        and (first.segment, first.stamp.quality) == (block.segment, block.stamp.quality)
        and held[-1].end_sample == block.first_sample
        and abs(_time_of(first, block.first_sample) - block.stamp.time_ns) * block.rate_hz
        < 0.25 * NS_PER_S
    )
