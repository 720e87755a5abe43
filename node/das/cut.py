"""Finds a broken fibre: from some distance to the end, no channel hears the ground any more."""

import numpy as np

from ...core.arrays import Mask, Samples

_LOOKED_AT = 128
"""Samples of each step."""
_LOUDER, _QUIETER = 30.0, 1e-3
_QUIET_SPREAD = 10.0
_WHITE = 1.6
"""The power of a white noise's differences is twice its own. The ground's is far less."""
_MOSTLY = 0.9
_FEWEST_CHANNELS = 5
_STEPS_TO_CHANGE = 6
_LEARNING_RATE = 0.01


class CutWatch:
    """Past a break an interrogator gives zeros, NaN, or the loud white noise of a random phase."""

    def __init__(self, channels: int) -> None:
        self.dark: Mask = np.zeros(channels, dtype=bool)
        """The channels that gave nothing of use in the last step."""
        self.first_lost: int | None = None
        self._usual = np.full(channels, np.nan)
        self._steps_against = 0

    def look(self, samples: Samples) -> None:
        if samples.shape[1] < 8:
            return
        recent = samples[:, -_LOOKED_AT:].astype(float)
        with np.errstate(invalid="ignore"):
            power = np.mean(np.diff(recent, axis=1) ** 2, axis=1)
            dead = ~(np.isfinite(power) & (power > 0))
            white = power > _WHITE * recent.var(axis=1)
            # A random phase that has been unwrapped wanders, and then its differences are white.
            white |= np.mean(np.diff(recent, 2, axis=1) ** 2, axis=1) > _WHITE * power
        new = np.isnan(self._usual) & ~dead
        if new.any():
            # The fibre may be broken from the start, so no channel is presumed to be very loud.
            self._usual[new] = np.minimum(power, _QUIET_SPREAD * np.quantile(power[~dead], 0.1))[
                new
            ]
        self.dark = (
            dead | (white & (power > _LOUDER * self._usual)) | (power < _QUIETER * self._usual)
        )
        lit = ~self.dark
        self._usual[lit] *= (power[lit] / self._usual[lit]) ** _LEARNING_RATE
        self._update(self._start_of_dark_end())

    def _start_of_dark_end(self) -> int | None:
        gains = np.cumsum(np.where(self.dark, 1 - _MOSTLY, -_MOSTLY)[::-1])[::-1]
        first = int(gains.argmax())
        return first if gains[first] > 0 and len(gains) - first >= _FEWEST_CHANNELS else None

    def _update(self, first: int | None) -> None:
        self._steps_against = 0 if _same(first, self.first_lost) else self._steps_against + 1
        if self._steps_against >= _STEPS_TO_CHANGE:
            self.first_lost, self._steps_against = first, 0


def _same(one: int | None, other: int | None) -> bool:
    return one is other if one is None or other is None else abs(one - other) < _FEWEST_CHANNELS
