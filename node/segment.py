"""One segment of one sample clock, from blocks to dated picks and windows."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Samples, true_runs
from ..core.blocks import Block, Trace
from ..core.clipping import is_clipped
from ..core.messages import ChannelHealth, Gap, Record, Request, Window
from ..core.picks import Pick
from .gaps import GapLog
from .neural.pickers import Pickers
from .onset import Onset
from .picker import ClassicalPicker, weak_onset
from .ring import Ring
from .scales import Scales
from .sensors import Sensor
from .timebase import InstrumentTime
from .windows import WindowCutter

_HEALTH_S = 2.0
_MAX_WINDOW_SAMPLES = 250_000
_MAX_WAITING_REQUESTS = 1000


@dataclass(frozen=True, slots=True)
class _Asked:
    sensor: int
    request: Request


class Segment:
    """Results are found by sample number, and dated by the stamps of the blocks."""

    def __init__(
        self,
        first: Block,
        sensors: list[Sensor],
        scales: Scales,
        ring_s: float,
        pickers: Pickers | None = None,
    ) -> None:
        """With no `pickers`, the classical picker runs."""
        self.number = first.segment
        self._clock = first.clock[-100:]
        self.sensors = sensors
        self._scales, self._timebase = scales, InstrumentTime()
        longest = scales.before + scales.after + 20 * scales.sta
        longest += pickers.reach(scales) if pickers else 0
        capacity = max(round(ring_s * scales.rate_hz), 2 * longest)
        self._ring = Ring(len(first.streams), capacity, first.first_sample)
        self._start_picker = pickers.start if pickers else ClassicalPicker
        self._picker = self._start_picker(sensors, scales, self._ring, first.first_sample)
        self._cutters = [WindowCutter(sensor.rows, scales, self._ring) for sensor in sensors]
        self._gaps = GapLog()
        self._undated: list[tuple[int, Onset]] = []
        self._recent_onsets: list[deque[int]] = [deque(maxlen=1000) for _ in sensors]
        self._asked: deque[_Asked] = deque(maxlen=_MAX_WAITING_REQUESTS)

    def push(self, block: Block) -> list[Record]:
        self._timebase.observe(block)
        start = max(block.first_sample, self._ring.end)
        records = self._cross_gap(start, len(block.streams)) if start > self._ring.end else []
        # A long block goes in by parts, so that no window is overwritten before it is cut.
        step = self._ring.capacity // 4
        for first in range(start, block.end_sample, step):
            offset = first - block.first_sample
            records += self._advance(first, block.samples[:, offset : offset + step])
        self._timebase.forget_before(self._ring.start)
        return records

    def finish(self) -> list[Record]:
        """Everything still waiting, from the samples that there are."""
        self._note(self._picker.finish())
        return self._release(self._ring.end + self._ring.capacity)

    def ask(self, request: Request, last: bool = False) -> list[Record]:
        """Answered now if the samples are here or are the `last`, and otherwise as they come."""
        self._asked.extend(
            _Asked(index, request)
            for index, sensor in enumerate(self.sensors)
            if sensor.station == request.station
        )
        return self._release(self._ring.end + (self._ring.capacity if last else 0))

    @property
    def newest_ns(self) -> int:
        return self._timebase.stamp_of(self._ring.end).time_ns

    @property
    def complete_until_ns(self) -> int:
        """Every triggered pick before this time has been given."""
        return self._timebase.stamp_of(self._ring.end - self._picker.delay).time_ns

    @property
    def clock_error_s(self) -> float:
        return self._timebase.stamp_of(self._ring.end - 1).error_s

    @property
    def moving(self) -> list[str]:
        """The stations with a component that is not dead."""
        return [
            sensor.station
            for sensor in self.sensors
            if not all(map(_is_dead, self._recent(sensor)))
        ]

    def channel_health(self) -> list[ChannelHealth]:
        stamp = self._timebase.stamp_of(self._ring.end - 1)
        report = []
        for sensor in self.sensors:
            recent = self._recent(sensor)
            for row, stream, samples in zip(sensor.rows, sensor.streams, recent, strict=True):
                present = samples[np.isfinite(samples)]
                noise = float(present.std(dtype=float)) if present.size else None
                report.append(
                    ChannelHealth(
                        stream=str(stream),
                        station=sensor.station,
                        rate_hz=self._scales.rate_hz,
                        last_sample_ns=stamp.time_ns,
                        time_quality=stamp.quality,
                        clock_error_s=stamp.error_s,
                        noise_counts=noise,
                        dead=_is_dead(samples),
                        clipped=is_clipped(samples),
                        missing_samples=self._gaps.missing[row],
                    )
                )
        return report

    def take_gaps(self) -> list[Gap]:
        spans, stamp_of = self._gaps.take(), self._timebase.stamp_of
        return [
            Gap(
                str(stream),
                stamp_of(start).time_ns,
                stamp_of(stop).time_ns,
                bridged=stop - start <= self._scales.bridge,
            )
            for sensor in self.sensors
            for row, stream in zip(sensor.rows, sensor.streams, strict=True)
            for start, stop in spans.get(row, ())
        ]

    def _recent(self, sensor: Sensor) -> Samples:
        end = self._ring.end
        return self._ring.read(sensor.rows, end - round(_HEALTH_S * self._scales.rate_hz), end)

    def _cross_gap(self, resume: int, channels: int) -> list[Record]:
        start = self._ring.end
        if resume - start <= self._scales.after:
            return self._advance(start, np.full((channels, resume - start), np.nan, np.float32))
        self._gaps.skip(range(channels), start, resume)
        self._note(self._picker.finish())
        records = self._release(resume)
        self._picker = self._start_picker(self.sensors, self._scales, self._ring, resume)
        return records

    def _advance(self, first_sample: int, samples: Samples) -> list[Record]:
        self._gaps.scan(first_sample, samples)
        self._ring.write(first_sample, samples)
        self._note(self._picker.push(samples))
        return self._release(self._ring.end)

    def _note(self, onsets: list[tuple[int, Onset]]) -> None:
        self._undated += onsets
        for sensor, onset in onsets:
            self._cutters[sensor].add_onset(onset.sample)
            self._recent_onsets[sensor].append(onset.sample)

    def _release(self, until: int) -> list[Record]:
        records: list[Record] = [self._date(sensor, onset) for sensor, onset in self._undated]
        self._undated.clear()
        for index, cutter in enumerate(self._cutters):
            if not cutter.idle and (spans := cutter.due(until)):
                records += self._windows(index, spans)
        for _ in range(len(self._asked)):
            asked = self._asked.popleft()
            if self._timebase.sample_at(asked.request.end_ns) + self._picker.delay <= until:
                records += self._answer(asked.sensor, asked.request)
            else:
                self._asked.append(asked)
        return records

    def _answer(self, sensor: int, request: Request) -> list[Record]:
        start, stop, expected = map(
            self._timebase.sample_at, (request.start_ns, request.end_ns, request.expected_ns)
        )
        records = self._windows(sensor, self._cutters[sensor].unsent(start, stop))
        reach = max(round(request.tolerance_s * self._scales.rate_hz), 2)
        known = self._recent_onsets[sensor]
        span = (expected - reach, expected + reach)
        if (
            self._ring.start <= expected < self._ring.end
            and all(abs(sample - expected) > reach + self._scales.sta for sample in known)
            and (onset := weak_onset(self._ring, self.sensors[sensor], self._scales, *span))
        ):
            known.append(onset.sample)
            records.append(self._date(sensor, onset, requested=True))
        return records

    def _date(self, sensor: int, onset: Onset, requested: bool = False) -> Pick:
        stamp = self._timebase.stamp_of(onset.sample)
        return Pick(
            station=self.sensors[sensor].station,
            phase=onset.phase,
            time_ns=stamp.time_ns,
            probability=round(onset.probability, 3),
            onset_error_s=round(onset.error_samples / self._scales.rate_hz, 6),
            time_quality=stamp.quality,
            clock_error_s=stamp.error_s,
            snr=round(onset.snr, 2),
            polarity=onset.polarity,
            requested=requested,
            clock=self._clock,
        )

    def _windows(self, index: int, spans: list[tuple[int, int]]) -> list[Record]:
        sensor = self.sensors[index]
        windows: list[Record] = []
        for span_start, span_stop in spans:
            for start in range(span_start, span_stop, _MAX_WINDOW_SAMPLES):
                stop = min(start + _MAX_WINDOW_SAMPLES, span_stop)
                samples = self._ring.read(sensor.rows, start, stop)
                for stream, row in zip(sensor.streams, samples, strict=True):
                    for first, last in true_runs(np.isfinite(row)):
                        stamp = self._timebase.stamp_of(start + first)
                        trace = Trace(
                            stream,
                            stamp.time_ns,
                            self._scales.rate_hz,
                            row[first:last],
                            stamp.quality,
                        )
                        windows.append(Window(sensor.station, trace))
        return windows


def _is_dead(samples: Samples) -> bool:
    """Constant, or missing."""
    return not np.fmin.reduce(samples) < np.fmax.reduce(samples)
