"""Delayed shots: a wave that comes again after the same lags at every station.

Repetition scallops a spectrum, and the scallops show as peaks in its cepstrum. An echo or an S wave
also makes one, but at another lag for each station, so only the source's own survive a stack.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ...core.arrays import Floats
from ..size.motion import TOP_SHARE_OF_RATE
from ..size.records import StationRecord

_SHORTEST_LAG_S = 0.015
_LONGEST_RECORD_S = 3.0
_TOP_HZ = 300.0
"""Above this, the spacing of the holes puts the stations out of step."""
_MIN_STATIONS = 5
_MOST_STATIONS = 24
_SIGMAS = 5.5


def repeat_lags_s(records: Sequence[StationRecord]) -> list[float]:
    """The lags at which the source repeated itself, shortest first."""
    nearest = records[:_MOST_STATIONS]
    if len(nearest) < _MIN_STATIONS:
        return []
    span_s = min(max((r.velocity.shape[1] - r.p) / r.rate_hz for r in nearest), _LONGEST_RECORD_S)
    bins = fft.next_fast_len(round(2 * span_s * _TOP_HZ) + 1, real=True)
    step_hz = _TOP_HZ / bins
    scallops = np.array([_scallops(record, span_s, step_hz, bins) for record in nearest])
    sizes = np.linalg.norm(scallops, axis=1, keepdims=True)
    scallops = (scallops / np.maximum(sizes, 1e-9))[sizes[:, 0] > 0]
    if len(scallops) < _MIN_STATIONS:
        return []
    rate_hz = 4 * _TOP_HZ
    cepstra = fft.irfft(scallops, 4 * bins)[:, : round(span_s * rate_hz)]
    variance = uniform_filter1d(cepstra.var(axis=0, ddof=1), round(0.05 * rate_hz))
    sigmas = cepstra.mean(axis=0) / np.sqrt(np.maximum(variance, 1e-300) / len(cepstra))
    apart = round(_SHORTEST_LAG_S * rate_hz)
    peaks = (sigmas >= _SIGMAS) & (sigmas == maximum_filter1d(np.abs(sigmas), apart))
    return [float(lag / rate_hz) for lag in np.flatnonzero(peaks) if lag >= apart]


def _scallops(record: StationRecord, span_s: float, step_hz: float, bins: int) -> Floats:
    """The logarithm of the spectrum less its trend, where it is above the noise."""
    rate_hz = record.rate_hz
    wave = record.velocity[:, record.p :][:, : round(span_s * rate_hz)]
    length = fft.next_fast_len(max(round(rate_hz / step_hz), record.p), real=True)
    frequencies_hz, wanted_hz = fft.rfftfreq(length, 1 / rate_hz), np.arange(bins) * step_hz
    power, noise = (
        np.interp(wanted_hz, frequencies_hz, (np.abs(fft.rfft(part, length)) ** 2).sum(axis=0))
        for part in (wave, record.velocity[:, : record.p])
    )
    noise *= wave.shape[1] / record.p
    width = max(round(1 / _SHORTEST_LAG_S / step_hz), 1)
    # Mains hum is in the noise too, and would otherwise pass for shots a cycle apart.
    usable = uniform_filter1d(power, width) > 3 * uniform_filter1d(noise, width)
    usable &= (power > noise) & (wanted_hz < TOP_SHARE_OF_RATE * rate_hz)
    logs = np.log(power + 1e-300)
    return np.where(usable, np.clip(logs - uniform_filter1d(logs, width), -2, 2), 0)
