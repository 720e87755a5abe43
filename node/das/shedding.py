"""What a node gives up, costliest first, while it can't keep pace with its fibres."""

_BEHIND_S = 3.0
_CAUGHT_UP_S = 1.0
_TRIAL_S = 5.0
_CALM_S = 120.0
_GIVEN_UP = (
    "",
    "the highest band",
    "the two highest bands, and the neural networks",
    "the two highest bands, the neural networks, and some data, which shows as gaps",
)


class Shedding:
    """It counts time in seconds of data, so it needs no clock."""

    def __init__(self) -> None:
        self.level = 0
        self._behind_s = 0.0
        self._at_level_s = _TRIAL_S
        self._calm_s = 0.0

    def report(self, behind_s: float) -> None:
        self._behind_s = behind_s

    def count(self, data_s: float) -> None:
        self._at_level_s += data_s
        self._calm_s = self._calm_s + data_s if self._behind_s < _CAUGHT_UP_S else 0.0
        if self._behind_s > _BEHIND_S and self._at_level_s >= _TRIAL_S:
            self.level, self._at_level_s = min(self.level + 1, len(_GIVEN_UP) - 1), 0.0
        elif self._calm_s >= _CALM_S and self.level:
            self.level, self._calm_s = self.level - 1, 0.0

    @property
    def bands_left_out(self) -> int:
        """Each band costs as much as all below it."""
        return min(self.level, 2)

    @property
    def use_networks(self) -> bool:
        return self.level < 2

    @property
    def skips_data(self) -> bool:
        return self.level == len(_GIVEN_UP) - 1 and self._behind_s > _CAUGHT_UP_S

    @property
    def flag(self) -> str:
        return f"fibre work has fallen behind and sheds {_GIVEN_UP[self.level]}" * bool(self.level)
