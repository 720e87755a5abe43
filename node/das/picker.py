"""An event's arrival on each of a fibre's groups of channels."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...core.arrays import Floats, Mask, Samples
from ...core.fibre import GROUP_LENGTH_M, Fibre
from ...core.location_settings import Velocity
from ...core.picks import Pick
from .filters import band_of
from .onsets import split_rows
from .phases import Wavefronts
from .run import Run

_NOISE_S = 0.5
_LEAD_S = 0.15
"""A faint P may come this long before the detection."""
_LONGEST_CROSSING_S = 1.5
_SHORT = 12
"""Samples of the band."""
_ON = 3.5
_MOST_CHANNELS = 9
_LEAST_ERROR_S = 0.001


@dataclass(frozen=True, slots=True)
class _Onset:
    group: int
    sample: float
    error_s: float
    snr: float


class GroupPicker:
    def __init__(self, fibre: Fibre, velocity: Velocity) -> None:
        self._groups = fibre.groups
        places = np.array([(g.station.x, g.station.y, g.station.z) for g in self._groups])
        self._wavefronts = Wavefronts(places, velocity.vp, velocity.s_speed_m_s)
        self.span_s = min(self._wavefronts.crossing_s, _LONGEST_CROSSING_S) + 0.1
        """How much it needs of what follows the first arrival."""

    def rows_of(self, run: Run, group: int, muted_too: bool = False) -> Mask:
        """Which of the run's used channels make up a group. Sparse channels give the nearest."""
        apart_m = np.abs(run.distances_m - self._groups[group].distance_m)
        rows = apart_m <= max(GROUP_LENGTH_M / 2, min(apart_m.min(), GROUP_LENGTH_M))
        return np.asarray(rows if muted_too else rows & ~run.muted)

    def picks(self, run: Run, start: float, halvings: int) -> list[Pick]:
        """A fibre is blind to P from the side, so a first onset may be S, and is then called S."""
        earliest = round(start - _LEAD_S * run.rate_hz)
        latest = round(start + self.span_s * run.rate_hz)
        groups = range(len(self._groups))
        onsets = [o for g in groups if (o := self._onset(run, g, earliest, latest, halvings))]
        times_s = np.array([(onset.sample - start) / run.rate_hz for onset in onsets])
        phases = self._wavefronts.phases([onset.group for onset in onsets], times_s)
        return [
            self._pick(run, onset, phase == "P", requested=False)
            for onset, phase in zip(onsets, phases, strict=True)
            if phase
        ]

    def pick_near(self, run: Run, group: int, expected: int, tolerance: int) -> list[Pick]:
        """A P pick within so many samples of one that the hub predicts."""
        halvings = run.bands[min(1, len(run.bands) - 1)].halvings
        onset = self._onset(run, group, expected - tolerance, expected + tolerance, halvings)
        return [self._pick(run, onset, True, requested=True)] if onset else []

    def _pick(self, run: Run, onset: _Onset, is_p: bool, requested: bool) -> Pick:
        stamp = run.stamp_of(onset.sample)
        return Pick(
            self._groups[onset.group].station.code,
            "P" if is_p else "S",
            stamp.time_ns,
            probability=onset.snr**2 / (onset.snr**2 + 4),
            onset_error_s=onset.error_s,
            time_quality=stamp.quality,
            clock_error_s=stamp.error_s,
            snr=onset.snr,
            requested=requested,
            clock=self._groups[onset.group].fibre,
        )

    def _onset(
        self, run: Run, group: int, earliest: int, latest: int, halvings: int
    ) -> _Onset | None:
        """The median of the channels' onsets, which is that of the group's middle."""
        rows = np.array(run.rows)[self.rows_of(run, group)]
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_CHANNELS)).astype(int)]
        first = max(earliest - round(_NOISE_S * run.rate_hz), run.raw.start)
        samples = run.raw.read(rows.tolist(), first, min(latest + (_SHORT << halvings), run.done))
        lead = (earliest - first) >> halvings
        samples = samples[np.isfinite(samples).all(axis=1)]
        if lead < 2 * _SHORT or not len(samples) or samples.shape[1] >> halvings <= lead + _SHORT:
            return None
        traces = band_of(samples * np.float32(run.binner.scale), halvings)
        found = _first_onsets(traces, lead)
        if found is None:
            return None
        onsets, snr = found
        middle = float(np.median(onsets))
        sample = first + middle * (1 << halvings)
        scatter = float(np.median(np.abs(onsets - middle))) / np.sqrt(len(onsets)) + 2 / snr
        error_s = float(np.hypot(scatter * (1 << halvings) / run.rate_hz, _LEAST_ERROR_S))
        return _Onset(group, sample, error_s, snr) if earliest <= sample <= latest else None


def _first_onsets(traces: Samples, lead: int) -> tuple[Floats, float] | None:
    """Each channel's onset around the first rise after `lead` samples of noise, and its SNR."""
    energy = np.square(traces, dtype=float)
    noise = energy[:, :lead].mean(axis=1)
    energy = energy[noise > 0] / noise[noise > 0, None]
    if not len(energy):
        return None
    short = uniform_filter1d(energy, _SHORT, axis=1, origin=(_SHORT - 1) // 2)
    level = np.median(short, axis=0)
    above = np.flatnonzero(level[lead:] > max(_ON, 1.2 * level[:lead].max()))
    if not len(above):
        return None
    rise = lead + int(above[0])
    start = max(rise - 6 * _SHORT, 0)
    onsets, _ = split_rows(energy[:, start : rise + _SHORT // 2])
    return (start + onsets).astype(float), float(np.sqrt(level[rise : rise + _SHORT].max()))
