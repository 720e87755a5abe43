"""What instruments record: the simulated mine, or a replay of a real one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import NDArray

from .layout import Geophone
from .scenario import Scenario


class Ground(Protocol):
    start_ns: int
    """When every station takes its sample 0. Mine time counts from here."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def geophones(self) -> Mapping[str, Geophone]: ...

    def counts(self, code: str, first: int, stop: int) -> NDArray[Any]:
        """A station's samples [first, stop), shaped (channels, time)."""

    def time_ns(self, time_s: float) -> int: ...

    def write_site(self, folder: Path) -> Path:
        """The site file for the daemons that work in this folder."""
