"""The cascade: STA/LTA proposes, the detector sifts, the U-Net names the phase, AIC says when."""

import heapq
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Samples
from ..onset import Expected, Onset
from ..picker import NOISE_STAS, SEARCH_STAS, onset_in
from ..ring import Ring
from ..scales import Scales
from ..sensors import Sensor
from ..trigger import SensorTrigger
from .features import ANCHOR, FRAME_STEPS, FRAMES, features_of, step_of
from .looks import SWEEP_FRAMES, TRUSTED, Look, Peak, Reason, peaks_of, slots_of, windows_of
from .networks import Networks
from .safeguard import lone_onset, stands_out

_SENSITIVITY = 0.65
"""The share of the classical trigger's rise that is enough to propose a window."""
_BATCH = 32
_LOUD_LEVEL = 0.7
_SURE_S = 0.5
# In frames.
_EARLIER, _LATER, _SPREAD = 7, 4, 1.5
_SAME_ARRIVAL, _SAME_PHASE = 3, 10
_LONGEST_S_AFTER_P = 3 * FRAMES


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
        self._onsets: list[deque[Onset]] = [deque(maxlen=64) for _ in sensors]
        self._trigger = None
        if networks.detector:
            self._trigger = SensorTrigger([s.rows for s in sensors], proposing(scales), start)
        self._next_sweep = start - start % (SWEEP_FRAMES * self._frame)

    @property
    def delay(self) -> int:
        reason = Reason.TRIGGER if self._trigger else Reason.SWEEP
        upcoming = self._ring.end - (FRAMES - TRUSTED[reason][0]) * self._frame
        soonest = min([upcoming, *(look.trusted_from for look in self._looks)])
        return self._ring.end - soonest + (_EARLIER + 2 * _LATER) * self._frame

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
                elif self._needed(look):
                    firsts[look.sensor] = look
            for look in later:
                heapq.heappush(self._looks, look)
            if firsts:
                found += self._take(list(firsts.values()))
        return found

    def _needed(self, look: Look) -> bool:
        known = self._onsets[look.sensor]
        if look.reason == Reason.AFTER_P:
            return not any(o.phase == "S" and o.sample > look.anchor for o in known)
        return look.reason == Reason.SWEEP or not self._explained(look)

    def _explained(self, look: Look) -> bool:
        sta = self._scales.sta
        return any(
            -SEARCH_STAS * sta <= onset.sample - look.anchor <= sta
            for onset in self._onsets[look.sensor]
        )

    def _take(self, looks: list[Look]) -> list[tuple[int, Onset]]:
        networks = self._networks
        features = features_of(windows_of(looks, self._slots, self._ring))
        triggered = np.array([look.reason == Reason.TRIGGER for look in looks])
        passed = ~triggered
        if networks.detector and triggered.any():
            seismic = networks.detector.run(features[triggered])[:, 0]
            passed[triggered] = seismic >= networks.detector_threshold
        chances = iter(networks.unet.run(features[passed]))
        loud = triggered & (features[:, :, ANCHOR - 8 :].max(axis=(1, 2)) > _LOUD_LEVEL)
        found = []
        for look, is_passed, is_loud in zip(looks, passed.tolist(), loud.tolist(), strict=True):
            peaks = peaks_of(look, next(chances), networks.threshold) if is_passed else []
            if look.reason == Reason.AFTER_P:
                peaks = [peak for peak in peaks if peak.phase == "S"]
            onsets = [onset for peak in peaks if (onset := self._settle(look, peak))]
            if is_loud and not self._explained(look) and (onset := self._unvouched(look)):
                onsets.append(onset)
            found += [(look.sensor, onset) for onset in sorted(onsets, key=lambda o: o.sample)]
        return found

    def _settle(self, look: Look, peak: Peak) -> Onset | None:
        """A peak as an onset on a sample, unless it is known already."""
        frame, sensor, known = self._frame, self._sensors[look.sensor], self._onsets[look.sensor]
        if any(
            abs(o.sample - peak.sample)
            <= frame * (_SAME_PHASE if o.phase == peak.phase else _SAME_ARRIVAL)
            for o in known
        ):
            return None
        centre = round(peak.sample)
        earliest, latest = centre - _EARLIER * frame, centre + _LATER * frame
        start = centre - NOISE_STAS * self._scales.sta
        last = max((o.sample for o in known if o.sample < centre), default=None)
        if last is not None:
            start, earliest = max(start, last), max(earliest, (last + centre) // 2)
        expected = Expected(peak.sample, _SPREAD * frame)
        onset = onset_in(self._ring, sensor, self._scales, start, earliest, latest, expected)
        if not onset or any(abs(o.sample - onset.sample) <= _SAME_ARRIVAL * frame for o in known):
            return None
        phase = peak.phase
        # The hub can take a P for an S but never an S for a P, so in doubt a first arrival is P.
        first = last is None or centre - last > _LONGEST_S_AFTER_P * frame
        if (
            phase == "S"
            and first
            and (
                peak.probability < _SURE_S
                or len(sensor.rows) == 1
                or stands_out(self._ring, sensor, self._scales, earliest, look.stop)
            )
        ):
            phase = "P"
        polarity = onset.polarity if phase == "P" else 0
        onset = Onset(
            onset.sample, onset.error_samples, onset.snr, peak.probability, polarity, phase
        )
        return self._keep(look, onset)

    def _unvouched(self, look: Look) -> Onset | None:
        sensor = self._sensors[look.sensor]
        onset = lone_onset(self._ring, sensor, self._scales, look.anchor, look.stop)
        near = _SAME_ARRIVAL * self._frame
        if not onset or any(
            abs(o.sample - onset.sample) <= near for o in self._onsets[look.sensor]
        ):
            return None
        return self._keep(look, onset)

    def _keep(self, look: Look, onset: Onset) -> Onset:
        self._onsets[look.sensor].append(onset)
        if onset.phase == "P" and look.reason == Reason.TRIGGER:
            self._plan(onset.sample, Reason.AFTER_P, look.sensor)
        return onset
