"""A forecast's track record, beside that of the simple warnings that it must beat."""

import numpy as np
from scipy.stats import rankdata

from ....core.arrays import Floats, Ints, Mask
from ..b_value import WINDOW_DAYS, SizeRange, b_series
from ..history import DAY_NS, History
from .large_events import TOO_LITTLE, Backtest
from .record import Interval, ReliabilityBin, TrackRecord

_BLOCK_DAYS = 14
_RESAMPLES = 1000
_LEAST_OF_EACH = 5
_BIN_EDGES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8)


def roc_area(scores: Floats, happened: Mask) -> float:
    """The chance that a period with a large event was ranked above one without. NaN if no pair."""
    hits, misses = int(happened.sum()), int((~happened).sum())
    if not hits or not misses:
        return np.nan
    return float((rankdata(scores)[happened].sum() - hits * (hits + 1) / 2) / (hits * misses))


def simple_warnings(history: History, times_ns: Ints, b_range: SizeRange) -> dict[str, Floats]:
    """Higher is more alarming. A window with too few events for b gives no low-b warning."""
    window_ns = WINDOW_DAYS * DAY_NS
    b = b_series(history, times_ns, b_range).least_squares
    return {
        "low b": np.nan_to_num(-b, nan=-1e9),
        "five-day count": history.sums(np.ones(len(history.events)), times_ns, window_ns),
        "five-day energy": history.sums(history.events.energy_j, times_ns, window_ns),
    }


def track_record(
    test: Backtest, warnings: dict[str, Floats], within: Mask | None = None
) -> TrackRecord:
    scored = test.judged & np.isfinite(test.probability) & (True if within is None else within)
    chance, happened = test.probability[scored], test.happened[scored]
    count, hits = len(chance), int(happened.sum())
    if not count:
        return TrackRecord(0, 0, reason=f"no forecast has been put to the test, and {TOO_LITTLE}")
    briers = [float(np.mean((p - happened) ** 2)) for p in (chance, test.base_rate[scored])]
    brier, base_brier, hindsight = *briers, float(happened.var())
    if min(hits, count - hits) < _LEAST_OF_EACH:
        reason = (
            f"{hits} of {count} periods had a large event, and a score needs "
            f"{_LEAST_OF_EACH} with one and {_LEAST_OF_EACH} without"
        )
        return TrackRecord(count, hits, brier, base_brier, hindsight, reason=reason)

    baselines = {name: roc_area(values[scored], happened) for name, values in warnings.items()}
    rival = warnings[max(baselines, key=baselines.__getitem__)][scored]
    block = round(_BLOCK_DAYS * DAY_NS / np.median(test.end_ns - test.start_ns))
    areas, rival_areas = _resampled_areas([chance, rival], happened, block)
    area = roc_area(chance, happened)
    bins = np.digitize(chance, _BIN_EDGES)
    reliability = tuple(
        ReliabilityBin(float(chance[rows].mean()), float(happened[rows].mean()), int(rows.sum()))
        for rows in (bins == each for each in np.unique(bins))
    )
    return TrackRecord(
        *(count, hits, brier, base_brier, hindsight, area, _interval(areas), baselines),
        *(area - max(baselines.values()), _interval(areas - rival_areas), reliability),
    )


def _resampled_areas(series: list[Floats], happened: Mask, block: int) -> Floats:
    """A row for each series, all resampled alike. Empty if there are under three blocks."""
    count = len(happened)
    ranks = [np.unique(scores, return_inverse=True)[1] for scores in series]
    random = np.random.default_rng(0)
    areas = []
    for _ in range(_RESAMPLES if count >= 3 * block else 0):
        starts = random.integers(0, count, -(-count // block))
        rows = (starts[:, None] + np.arange(block)).ravel()[:count] % count
        hit_rows, miss_rows = rows[happened[rows]], rows[~happened[rows]]
        if pairs := len(hit_rows) * len(miss_rows):
            for rank in ranks:
                misses = np.bincount(rank[miss_rows], minlength=count)
                areas.append((np.cumsum(misses) - misses / 2)[rank[hit_rows]].sum() / pairs)
    return np.array(areas).reshape(-1, len(series)).T


def _interval(values: Floats) -> Interval | None:
    if not len(values):
        return None
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)
