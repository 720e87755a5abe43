"""Corrects the traces of a file by the time code that was recorded beside them."""

from collections import Counter
from dataclasses import replace

from ...core.blocks import Trace
from ...core.times import TimeQuality
from ..traces import part
from .clock import CodeClock
from .frames import ControlBits

_DATINGS_IN_A_STRETCH = 60
_USABLE_DOUBT_S = 1e-3


def retimed(traces: list[Trace], control_bits: ControlBits | None = None) -> list[Trace] | None:
    """None if no time code can be read. All the traces are taken to share its recorder's clock."""
    stretches: list[_Stretch] = []
    codes = sorted((t for t in traces if t.stream.is_time_code), key=lambda t: t.start_ns)
    for code in codes:
        if not stretches or code.start_ns >= stretches[-1].code.end_ns - 1000:
            stretches += _stretches(code, control_bits)
    if not stretches:
        return None
    borders = [stretch.code.start_ns for stretch in stretches[1:]]
    corrected = []
    for trace in traces:
        cuts = [min(max(trace.index_of(border), 0), len(trace.samples)) for border in borders]
        spans = zip(stretches, [0, *cuts], [*cuts, len(trace.samples)], strict=True)
        corrected += [
            s.correct(part(trace, first, stop)) for s, first, stop in spans if stop > first
        ]
    return corrected


class _Stretch:
    """Part of the code's trace as the recorder dated it, and the true times of its two ends."""

    def __init__(self, code: Trace, start_ns: int, end_ns: int, quality: TimeQuality) -> None:
        self.code, self._start_ns, self._quality = code, start_ns, quality
        self._pace = (end_ns - start_ns) / (code.end_ns - code.start_ns)

    def correct(self, trace: Trace) -> Trace:
        start_ns = self._start_ns + round((trace.start_ns - self.code.start_ns) * self._pace)
        return replace(
            trace, start_ns=start_ns, rate_hz=trace.rate_hz / self._pace, quality=self._quality
        )


def _stretches(code: Trace, control_bits: ControlBits | None) -> list[_Stretch]:
    clock = CodeClock(code.rate_hz, 0, Counter(), control_bits=control_bits, patient=True)
    datings = clock.push(0, code.samples, code.end_ns) + clock.finish()
    runs: list[tuple[int, TimeQuality, list[int]]] = []
    first = 0
    for number, dating in enumerate(datings):
        # A trace has no place for an error, so a large one must show in its quality.
        doubted = dating.doubt_s > _USABLE_DOUBT_S
        quality = TimeQuality.IMPLAUSIBLE if doubted else dating.quality
        if dating.line:
            goes_on = runs and quality == runs[-1][1] and len(runs[-1][2]) < _DATINGS_IN_A_STRETCH
            if dating.after_break or not goes_on:
                runs.append((first, quality, []))
            runs[-1][2].append(number)
        first = dating.stop
    stretches = []
    for first, quality, numbers in runs:
        # The last line of a run rests on all of its frames.
        last = datings[numbers[-1]]
        if line := last.line:
            ends_ns = line.time_of(first), line.time_of(last.stop)
            stretches.append(_Stretch(part(code, first, last.stop), *ends_ns, quality))
    return stretches
