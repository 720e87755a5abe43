"""Samples of a fibre on their way from an interrogator to the detector."""

from dataclasses import dataclass, field

from .arrays import Floats
from .blocks import Block, Stamp
from .times import to_ns

MOST_CHANNELS = 100_000
RATES_HZ = (10.0, 200_000.0)


@dataclass(frozen=True, slots=True, eq=False)
class FibreBlock(Block):
    """Strain rate, or anything in proportion to it or to strain.

    `streams` is empty: a row is named by its distance, which never changes within a segment.
    """

    fibre: str = field(kw_only=True)
    distances_m: Floats = field(kw_only=True)
    """Rising."""
    stamp: Stamp = field(kw_only=True)

    def time_of(self, sample: float) -> int:
        return self.stamp.time_ns + to_ns((sample - self.first_sample) / self.rate_hz)
