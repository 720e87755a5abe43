"""The sample at which a wave begins, by the minimum of Akaike's information criterion.

Many onsets are sought at once, since each is too small a job to pay for NumPy's calls.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Samples, true_runs
from ..core.picks import Phase, Polarity
from ..firmware_bridge.traces import zero_fills
from .bandpass import filter_window
from .ring import Ring
from .scales import Scales
from .sensors import Sensor

NOISE_STAS = 6
"""How much noise an onset is judged against, in short-term averages."""
SEARCH_STAS = 2.5
"""How far ahead of its trigger an onset may lie."""
SIGNAL_STAS = 1

_EDGE = 4
"""Fewer samples than this say nothing of a variance."""
_MIN_SNR = 1.5
_CLEAR_SNR = 4.0
_TINY = 1e-30
# Neighbouring samples and components are far from independent, so the criterion overstates
# how sharp its minimum is.
_SAMPLES_PER_INDEPENDENT = 4.0


@dataclass(frozen=True, slots=True)
class Onset:
    sample: int
    error_samples: float
    snr: float
    probability: float
    polarity: Polarity
    phase: Phase = "P"


@dataclass(frozen=True, slots=True)
class Search:
    """For an onset between two samples, against the noise from `start` on."""

    sensor: Sensor
    start: int
    earliest: int
    latest: int
    expected: float = 0.0
    spread: float = np.inf
    """If finite, other evidence puts an onset about this near `expected`, however weak it is."""


@dataclass(frozen=True, slots=True)
class _Cut:
    """A search's sound components. Its samples count from `start`."""

    samples: Samples
    vertical: int | None
    start: int
    earliest: int
    latest: int


def find_onsets(ring: Ring, scales: Scales, searches: Sequence[Search]) -> list[Onset | None]:
    """For each search, the onset, or None if there is none to trust."""
    cuts = {n: cut for n, search in enumerate(searches) if (cut := _cut(ring, scales, search))}
    found = _split([searches[n] for n in cuts], list(cuts.values()), scales) if cuts else []
    onsets = dict(zip(cuts, found, strict=True))
    return [onsets.get(n) for n in range(len(searches))]


def _cut(ring: Ring, scales: Scales, search: Search) -> _Cut | None:
    """Components with missing samples are left out, since the seam of a gap looks like an onset."""
    sta, start, earliest, latest = scales.sta, search.start, search.earliest, search.latest
    samples = ring.read(search.sensor.rows, start, min(latest + SIGNAL_STAS * sta, ring.end))
    present = np.isfinite(samples)
    whole = [True] * len(samples)
    if np.count_nonzero(present) < present.size:
        # A record may begin, or resume, only just before the onset.
        empty = np.flatnonzero(~present[:, : max(latest - 2 * sta - start, 0)].any(axis=0))
        skipped = int(empty[-1]) + 1 if empty.size else 0
        samples, start = samples[:, skipped:], start + skipped
        earliest = max(earliest, start + sta // 2) if skipped else earliest
        whole = [bool(row.all()) for row in present[:, skipped:]]
    earliest, latest = max(earliest - start, _EDGE), min(latest - start, samples.shape[1] - _EDGE)
    if earliest > latest:
        return None
    plain = samples.all() and (samples[:, 0] != samples[:, -1]).all()
    rows = [n for n, row in enumerate(samples) if whole[n] and (plain or _is_sound(row, sta))]
    if not rows:
        return None
    vertical = search.sensor.vertical
    place = rows.index(vertical) if vertical in rows else None
    sound = samples if len(rows) == len(samples) else samples[rows]
    return _Cut(sound, place, start, earliest, latest)


def _is_sound(samples: Samples, sta: int) -> bool:
    """Not constant, and not padded with zeros."""
    if samples[0] == samples[-1] and samples.min() == samples.max():
        return False
    if len(samples) - np.count_nonzero(samples) < sta // 2:
        return True
    if all(stop - start < sta // 2 for start, stop in true_runs(samples == 0)):
        return True
    # Noise under one count rests on zero too, but leaves it by single steps of the converter.
    values = np.unique(samples)
    by_steps = np.abs(values[values != 0]).min() < 1.5 * np.diff(values).min()
    return bool(by_steps) and not zero_fills(samples, sta // 2)


def _split(searches: list[Search], cuts: list[_Cut], scales: Scales) -> list[Onset | None]:
    """Arrays are shaped (cut, component, time), and shorter cuts are padded."""
    count, earliest, latest = np.array([(c.samples.shape[1], c.earliest, c.latest) for c in cuts]).T
    width = max(len(cut.samples) for cut in cuts)
    samples = np.zeros((len(cuts), width, count.max()), np.float32)
    for padded, cut in zip(samples, cuts, strict=True):
        padded[: len(cut.samples), : cut.samples.shape[1]] = cut.samples
    filtered = filter_window(samples.reshape(-1, samples.shape[2]), scales).reshape(samples.shape)
    # The signal itself, and then its change.
    energy = np.concatenate((filtered, filtered), axis=1)
    energy[:, width:, 1:] -= filtered[:, :, :-1]
    np.cumsum(np.square(energy, out=energy), axis=2, out=energy)
    each = np.arange(len(cuts))
    total = energy[each, :, count - 1]
    energy /= np.where(total > 0, total, 1)[:, :, None]

    splits, criterion = _criterion(energy, count, earliest, latest)
    prior = np.array(
        [(s.expected - c.start, s.spread) for s, c in zip(searches, cuts, strict=True)]
    )
    criterion += _SAMPLES_PER_INDEPENDENT * ((splits - prior[:, :1]) / prior[:, 1:]) ** 2
    onset = splits[each, criterion.argmin(axis=1)]
    excess = criterion - criterion.min(axis=1, keepdims=True)
    likelihood = np.exp(excess / (-2 * _SAMPLES_PER_INDEPENDENT))
    scatter = (likelihood * (splits - onset[:, None]) ** 2).sum(axis=1) / likelihood.sum(axis=1)

    stop = np.minimum(onset + scales.sta, count)
    quiet = energy[each, :, onset - 1]
    signal = (energy[each, :, stop - 1] - quiet) / (stop - onset)[:, None]
    snrs = np.sqrt(signal / (quiet / onset[:, None] + _TINY))
    best = np.minimum(snrs.max(axis=1), 1e9)
    if (clear := best >= _CLEAR_SNR).any():
        # The swing that follows a gentle first break draws the split late, so cut it off.
        soonest = np.maximum(earliest, onset - scales.sta // 3)
        splits, criterion = _criterion(energy, onset + _EDGE, soonest, onset)
        onset = np.where(clear, splits[each, criterion.argmin(axis=1)], onset)

    onsets: list[Onset | None] = []
    columns = (onset.tolist(), best.tolist(), np.sqrt(scatter + 0.25).tolist())
    for n, (cut, sample, snr, error) in enumerate(zip(cuts, *columns, strict=True)):
        polarity: Polarity = 0
        if cut.vertical is not None and snrs[n, cut.vertical] >= _CLEAR_SNR:
            polarity = _first_motion(filtered[n, cut.vertical, : stop[n]], sample)
        found = Onset(cut.start + sample, error, snr, snr**2 / (snr**2 + 4), polarity)
        onsets.append(found if snr >= _MIN_SNR or searches[n].spread < np.inf else None)
    return onsets


def _criterion(energy: Floats, count: Ints, earliest: Ints, latest: Ints) -> tuple[Ints, Floats]:
    """Each cut's possible splits, and how badly each explains its running sums of energy."""
    wanted = earliest[:, None] + np.arange((latest - earliest).max() + 1)
    splits = np.minimum(wanted, latest[:, None])
    each = np.arange(len(energy))
    # From here the shape is (cut, split, component).
    sums, total = energy[each[:, None], :, splits - 1], energy[each, :, count - 1][:, None]
    head, length = splits[:, :, None], count[:, None, None]
    before, after = sums / head + _TINY, (total - sums) / (length - head) + _TINY
    unchanged = length * np.log(total / length + _TINY)
    change = head * np.log(before) + (length - head) * np.log(after) - unchanged
    # Where a component gets quieter, it is scored as if nothing had changed.
    criterion: Floats = (change * (after > before)).sum(axis=2)
    criterion[wanted > splits] = np.inf
    return splits, criterion


def _first_motion(filtered: Floats, onset: int) -> Polarity:
    least = 3 * (filtered[:onset] @ filtered[:onset] / onset) ** 0.5
    rest, *later = filtered[onset - 1 :].tolist()
    motion = next((value - rest for value in later if abs(value - rest) > least), 0)
    return 0 if not motion else 1 if motion > 0 else -1
