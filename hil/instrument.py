"""What the rig asks of every simulated instrument."""

from typing import Protocol


class Instrument(Protocol):
    """It has no wall clock: the rig says what time it is in the mine."""

    @property
    def source_settings(self) -> dict[str, object]:
        """The `[[sources]]` table with which a node reads it."""

    @property
    def has_reader(self) -> bool: ...

    @property
    def backed_up(self) -> bool:
        """Whether it holds data that its reader has not taken yet."""

    def advance(self, time_s: float) -> None:
        """Send what has been recorded by this mine time. Never blocks."""

    def close(self) -> None: ...
