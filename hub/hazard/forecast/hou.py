"""The b forecast of Hou, Yang and Xia (2024), run on the past alone.

CEEMDAN splits the series so far into parts, a network predicts each, and the parts are summed.
"""

from pathlib import Path

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....models.model import load_model

TASK = "b-forecast"
PARTS = 5
"""Four modes, fastest first, and what remains."""
LONGEST_WINDOW = 16
HORIZON_DAYS = 3
LEAST_DAYS = 32
_MEMORY_DAYS = 128
_TRIALS = 10


def decompose(series: Floats) -> Floats:
    """One row a part. They sum to the series, and a mode that it lacks is all zeros."""
    try:
        from PyEMD import CEEMDAN
    except ImportError:
        raise InputError(
            "Hou's forecast needs CEEMDAN. Install minequake's extra `forecast`."
        ) from None
    parts = np.zeros((PARTS, len(series)))
    if series.std() > 1e-9:
        ceemdan = CEEMDAN(trials=_TRIALS, epsilon=0.2, parallel=False, seed=0)
        modes = ceemdan(series - series.mean(), max_imf=PARTS - 1)[:-1][: PARTS - 1]
        parts[: len(modes)] = modes
    parts[-1] = series - parts.sum(axis=0)
    return parts


def recent_parts(past: Floats) -> Floats:
    """The last days of each part of a series without gaps: the networks' input."""
    return decompose(past[-_MEMORY_DAYS:])[:, -LONGEST_WINDOW:]


class HouForecaster:
    """Networks that `minequake train forecast` made. Raises `InputError`."""

    def __init__(self, folder: Path) -> None:
        card = folder if folder.is_file() else folder / f"{TASK}.json"
        self._model = load_model(card, TASK, precision="float32")
        self.seen_until_ns = round(self._model.card.parameters.get("seen_until_s", 0)) * 10**9
        """Training or tuning used the series up to here, so earlier days are no test."""
        self._made: dict[bytes, Floats] = {}

    def predict(self, past: Floats) -> Floats:
        """b for each of the next three days."""
        key = past[-_MEMORY_DAYS:].tobytes()
        if key not in self._made:
            if len(self._made) > 1000:
                del self._made[next(iter(self._made))]
            batch = recent_parts(past)[None].astype(np.float32)
            self._made[key] = self._model.run(batch)[0].astype(float)
        return self._made[key]
