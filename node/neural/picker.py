"""The cascade: STA/LTA proposes, the detector sifts, the U-Net names the phase, AIC says when."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ...core.arrays import Mask, Samples
from ..onset import Onset, find_onsets
from ..ring import Ring
from ..scales import Scales
from ..sensors import Sensor
from ..trigger import SensorTrigger
from .features import FRAME_STEPS, FRAMES, features_of, step_of
from .history import EARLIER, LATER, History
from .looks import SWEEP_FRAMES, TRUSTED, Look, Peak, Reason, peaks_of, slots_of, windows_of
from .networks import Networks
from .repeats import is_repeat
from .safeguard import faint_onsets, lone_onset, may_stand_out, stands_out

_SENSITIVITY = 0.65
"""The share of the classical trigger's rise that is enough to propose a window."""
_BATCH = 32
_SURE_S = 0.5
_SURE_EVENT = 0.95
"""A pick this probable is kept even if it repeats others, as the shots of a blast do."""
_LEAST_SNR, _LONE_S_SNR, _CUT_SHORT_SNR = 1.2, 2.0, 2.5
_LEAST_FRAMES_AFTER = 22


def proposing(scales: Scales) -> Scales:
    """The scales of the sensitive trigger."""
    on = 1 + (scales.on - 1) * _SENSITIVITY
    return replace(scales, on=on, off=min(scales.off, (1 + on) / 2))


class NeuralPicker:
    """A `RunPicker`. With no detector it has no trigger either, and sweeps every sample.

    A look depends only on its sensor's earlier ones, so those of different sensors run together.
    """

    def __init__(
        self, sensors: Sequence[Sensor], scales: Scales, ring: Ring, start: int, networks: Networks
    ) -> None:
        self._sensors, self._scales, self._ring, self._networks = sensors, scales, ring, networks
        self._frame = FRAME_STEPS * step_of(scales)
        self._slots = [slots_of(sensor) for sensor in sensors]
        self._looks: list[Look] = []
        self._histories = [History(sensor, scales, self._frame) for sensor in sensors]
        self._trigger = None
        if networks.detector:
            self._trigger = SensorTrigger([s.rows for s in sensors], proposing(scales), start)
        self._next_sweep = start - start % (SWEEP_FRAMES * self._frame)

    @property
    def delay(self) -> int:
        reason = Reason.TRIGGER if self._trigger else Reason.SWEEP
        upcoming = self._ring.end - (FRAMES - TRUSTED[reason][0]) * self._frame
        soonest = min([upcoming, *(look.trusted_from for look in self._looks)])
        return self._ring.end - soonest + (EARLIER + 2 * LATER) * self._frame

    def push(self, samples: Samples) -> list[tuple[int, Onset]]:
        """Raises `InferenceError`, as does `finish`."""
        if self._trigger:
            for trigger in self._trigger.push(samples):
                self._plan(trigger.sample, Reason.TRIGGER, trigger.sensor)
        else:
            while self._next_sweep < self._ring.end:
                for sensor in range(len(self._sensors)):
                    self._plan(self._next_sweep, Reason.SWEEP, sensor)
                self._next_sweep += SWEEP_FRAMES * self._frame
        return self._look_until(self._ring.end)

    def finish(self) -> list[tuple[int, Onset]]:
        return self._look_until(self._ring.end + 3 * FRAMES * self._frame)

    def _plan(self, anchor: int, reason: Reason, sensor: int) -> None:
        heapq.heappush(self._looks, Look.at(anchor, reason, sensor, self._frame))

    def _look_until(self, sample: int) -> list[tuple[int, Onset]]:
        found: list[tuple[int, Onset]] = []
        while self._looks and self._looks[0].stop <= sample:
            firsts: dict[int, Look] = {}
            later = []
            while self._looks and self._looks[0].stop <= sample and len(firsts) < _BATCH:
                look = heapq.heappop(self._looks)
                if look.sensor in firsts:
                    later.append(look)
                    if len(firsts) == len(self._sensors):
                        break
                    continue
                if look.reason == Reason.TRIGGER:
                    self._histories[look.sensor].note_trigger(look.anchor)
                if self._needed(look):
                    firsts[look.sensor] = look
            for look in later:
                heapq.heappush(self._looks, look)
            if firsts:
                found += self._take(list(firsts.values()))
        return found

    def _needed(self, look: Look) -> bool:
        history = self._histories[look.sensor]
        if look.reason == Reason.AFTER_P:
            return not history.has_s_after(look.anchor)
        return look.reason == Reason.SWEEP or not history.explains(look.anchor)

    def _take(self, looks: list[Look]) -> list[tuple[int, Onset]]:
        features = features_of(windows_of(looks, self._slots, self._ring))
        triggered = np.array([look.reason == Reason.TRIGGER for look in looks])
        planned = [
            (look, *pair)
            for look, peaks in self._peaks(looks, features, triggered)
            for pair in self._histories[look.sensor].searches(peaks)
        ]
        onsets = find_onsets(self._ring, self._scales, [search for _, _, search in planned])
        found = []
        for (look, peak, _), onset in zip(planned, onsets, strict=True):
            if not onset or onset.snr < self._least_snr(look.sensor, peak):
                continue
            if peak.probability >= _SURE_EVENT or not self._repeats(look.sensor, onset):
                found += self._keep(look, self._named(look.sensor, peak, onset))
        for look in compress(looks, triggered & may_stand_out(features)):
            if not self._histories[look.sensor].explains(look.anchor):
                lone = lone_onset(self._ring, self._sensors[look.sensor], self._scales, look.anchor)
                found += self._keep(look, lone) if lone else []
        if self._networks.keep_faint:
            found += self._faint(list(compress(looks, triggered)))
        return found

    def _faint(self, looks: list[Look]) -> list[tuple[int, Onset]]:
        """One sensor can't tell a faint event from a knock, but the stations together can."""
        looks = [look for look in looks if self._needed(look)]
        triggers = [(self._sensors[look.sensor], look.anchor) for look in looks]
        found = []
        for look, onset in zip(
            looks, faint_onsets(self._ring, self._scales, triggers), strict=True
        ):
            if (
                onset
                and self._histories[look.sensor].note_rejected(onset)
                and not self._repeats(look.sensor, onset)
            ):
                found += self._keep(look, onset)
        return found

    def _repeats(self, index: int, onset: Onset) -> bool:
        triggers = self._histories[index].recent_triggers(onset.sample)
        return is_repeat(self._ring, self._sensors[index], self._scales, onset.sample, triggers)

    def _peaks(
        self, looks: list[Look], features: Samples, triggered: Mask
    ) -> Iterator[tuple[Look, list[Peak]]]:
        networks, passed = self._networks, ~triggered
        if networks.detector:
            seismic = networks.detector.run(features[triggered])[:, 0]
            passed[triggered] = seismic >= networks.detector_threshold
        chances = networks.unet.run(features[passed])
        for look, own in zip(compress(looks, passed), chances, strict=True):
            peaks = peaks_of(look, own, networks.threshold)
            yield look, [p for p in peaks if p.phase == "S" or look.reason != Reason.AFTER_P]

    def _least_snr(self, index: int, peak: Peak) -> float:
        """The U-Net has little to go on in a P where the record ends, or in an S with no P."""
        if peak.phase == "S":
            return (
                _LONE_S_SNR if self._histories[index].is_first(round(peak.sample)) else _LEAST_SNR
            )
        cut_short = self._ring.end - peak.sample < _LEAST_FRAMES_AFTER * self._frame
        return _CUT_SHORT_SNR if cut_short else _LEAST_SNR

    def _named(self, index: int, peak: Peak, onset: Onset) -> Onset:
        """The hub may read a P as S, but no sure S as P. So a doubtful first arrival is P."""
        sensor, phase = self._sensors[index], peak.phase
        if (
            phase == "S"
            and self._histories[index].is_first(onset.sample)
            and (
                peak.probability < _SURE_S
                or len(sensor.rows) == 1
                or stands_out(self._ring, sensor, self._scales, onset.sample)
            )
        ):
            phase = "P"
        polarity = onset.polarity if phase == "P" else 0
        return Onset(
            onset.sample, onset.error_samples, onset.snr, peak.probability, polarity, phase
        )

    def _keep(self, look: Look, onset: Onset) -> list[tuple[int, Onset]]:
        if not self._histories[look.sensor].add(onset):
            return []
        if onset.phase == "P" and look.reason == Reason.TRIGGER:
            self._plan(onset.sample, Reason.AFTER_P, look.sensor)
        return [(look.sensor, onset)]
