"""Dates one source's blocks: by their time code, by the instrument, or by the host.

It is a stage with no clock of its own. Every block comes out once, in order and with a stamp.
"""

from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import count

import numpy as np

from ..core.blocks import Block
from ..core.times import TimeQuality, to_ns
from ..firmware_bridge.irig.clock import CodeClock, Dating
from ..firmware_bridge.irig.frames import ControlBits
from ..firmware_bridge.source_settings import code_letter
from .clock_steps import ClockSteps
from .plausibility import Plausibility
from .timebase import HostTime

_HOST_STEP_S = 0.25
"""A larger change in the host's dating starts a new segment."""


class Timekeeper:
    def __init__(
        self, offset_s: float = 0.0, use_host: bool = False, control_bits: ControlBits | None = None
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._offset_ns, self._use_host = to_ns(offset_s), use_host
        self._control_bits = control_bits
        self._plausibility: dict[str, Plausibility] = defaultdict(Plausibility)
        self._steps: dict[str, ClockSteps] = defaultdict(ClockSteps)
        self._waiting: dict[str, _Waiting] = {}
        self._numbers = count()
        self._segments: dict[str, tuple[tuple[int, bool], int]] = {}

    @property
    def alarm(self) -> str:
        """What is wrong with the time, in plain words."""
        alarms = [each.alarm for each in self._plausibility.values()]
        alarms += [each.alarm for each in self._steps.values()]
        alarms += [each.alarm for each in self._waiting.values()]
        return next(filter(None, alarms), "")

    def push(self, block: Block) -> list[Block]:
        if not block.samples.size:
            return []
        if block.stamp and (block.received_ns is None or not self._use_host):
            return self._pass([(block, False)])
        dated: list[tuple[Block, bool]] = []
        waiting = self._waiting.get(block.clock)
        if waiting is None or waiting.segment != block.segment:
            dated += waiting.finish() if waiting else []
            waiting = _Waiting(block, self.counts, self._use_host, self._control_bits)
            self._waiting[block.clock] = waiting
        return self._pass(dated + waiting.push(block))

    def flush(self) -> list[Block]:
        """Stop waiting for a better time. More blocks may follow."""
        return self._pass([each for waiting in self._waiting.values() for each in waiting.finish()])

    def _pass(self, dated: list[tuple[Block, bool]]) -> list[Block]:
        blocks = []
        for block, after_break in dated:
            assert block.stamp
            stamp = replace(block.stamp, time_ns=block.stamp.time_ns + self._offset_ns)
            host_ns = block.received_ns
            plausible = host_ns is None or self._plausibility[block.clock].accepts(
                stamp.time_ns, host_ns
            )
            if host_ns is not None and stamp.quality is not TimeQuality.HOST:
                end_ns = stamp.time_ns + to_ns(block.samples.shape[1] / block.rate_hz)
                plausible &= self._steps[block.clock].accepts(stamp.time_ns, end_ns, host_ns)
            if not plausible:
                stamp = replace(stamp, quality=TimeQuality.IMPLAUSIBLE)
            era, known = (block.segment, plausible), self._segments.get(block.clock)
            if known is None or known[0] != era or after_break:
                known = self._segments[block.clock] = era, next(self._numbers)
            blocks.append(replace(block, segment=known[1], stamp=stamp))
        return blocks


class _Waiting:
    """The blocks of one segment that have yet to be dated."""

    def __init__(
        self, first: Block, counts: Counter[str], use_host: bool, control_bits: ControlBits | None
    ) -> None:
        self.segment = first.segment
        self.alarm = ""
        self._blocks: deque[Block] = deque()
        self._host = HostTime()
        self._host_due: tuple[int, int] | None = None
        """The next sample, and its time by the host's last dating."""
        self._code: CodeClock | None = None
        rows = [row for row, stream in enumerate(first.streams) if stream.is_time_code]
        if rows and not use_host:
            self._row = rows[0]
            letter = code_letter(first.streams[self._row].channel)
            self._code = CodeClock(first.rate_hz, first.first_sample, counts, letter, control_bits)

    def push(self, block: Block) -> list[tuple[Block, bool]]:
        """Each dated block, and whether time breaks before it."""
        self._blocks.append(block)
        self._host.observe(block)
        if self._code is None:
            return self._by_host(block.end_sample) if self._host.settled else []
        values = block.samples[self._row]
        return self._by_code(self._code.push(block.first_sample, values, block.received_ns or 0))

    def finish(self) -> list[tuple[Block, bool]]:
        if self._code:
            return self._by_code(self._code.finish())
        return self._by_host(self._blocks[-1].end_sample) if self._blocks else []

    def _by_code(self, datings: list[Dating]) -> list[tuple[Block, bool]]:
        dated, after_break = [], False
        for dating in datings:
            if dating.line is None:
                self.alarm = "no time code is found, so it runs on the node's clock. Check the wire"
                dated += self._by_host(dating.stop)
                continue
            holding = dating.quality is TimeQuality.HOLDOVER
            self.alarm = "its time code is lost or unlocked. Check the receiver" if holding else ""
            after_break |= dating.after_break
            for block in self._take(dating.stop):
                stamp = dating.stamp(block.first_sample, block.end_sample)
                dated.append(
                    (replace(block, rate_hz=dating.line.rate_hz, stamp=stamp), after_break)
                )
                after_break = False
        return dated

    def _by_host(self, stop: int) -> list[tuple[Block, bool]]:
        dated = []
        for block in self._take(stop):
            stamp = self._host.stamp_of(block.first_sample)
            sample, due_ns = self._host_due or (block.first_sample, stamp.time_ns)
            step_s = (stamp.time_ns - due_ns) * 1e-9 - (block.first_sample - sample) / block.rate_hz
            self._host_due = block.first_sample, stamp.time_ns
            dated.append((replace(block, stamp=stamp), abs(step_s) > _HOST_STEP_S))
        return dated

    def _take(self, stop: int) -> list[Block]:
        """The samples before `stop`, in as few blocks as their gaps allow."""
        runs: list[list[Block]] = []
        while self._blocks and self._blocks[0].first_sample < stop:
            block = self._blocks.popleft()
            if block.end_sample > stop:
                length = stop - block.first_sample
                rest = replace(block, first_sample=stop, samples=block.samples[:, length:])
                self._blocks.appendleft(rest)
                block = replace(block, samples=block.samples[:, :length])
            if runs and runs[-1][-1].end_sample == block.first_sample:
                runs[-1].append(block)
            else:
                runs.append([block])
        return [_joined(run) for run in runs]


def _joined(run: list[Block]) -> Block:
    if len(run) == 1:
        return run[0]
    samples = np.concatenate([block.samples for block in run], axis=1)
    return replace(run[0], samples=samples, received_ns=run[-1].received_ns)
