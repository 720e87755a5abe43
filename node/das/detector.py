"""Blocks of one fibre in, events out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.fibre_blocks import FibreBlock
from .bins import FEWEST_CHANNELS
from .events import Detection, Event
from .run import Run


class Finder(Protocol):
    """A method of detection, at work on one run."""

    open: Event | None

    @property
    def settled(self) -> int: ...

    def step(self, last: bool = False) -> tuple[list[Event], list[Detection]]: ...


@dataclass(frozen=True, eq=False)
class Step:
    """The run holds the step's samples only until the next is asked for."""

    run: Run
    finder: Finder
    begun: list[Event]
    ended: list[Detection]
    last: bool


def _all_usable(distances_m: Floats) -> Mask:
    return np.ones(len(distances_m), dtype=bool)


class FibreDetector:
    """Its answer does not depend on how the samples are cut into blocks."""

    def __init__(
        self, finder_for: Callable[[Run], Finder], usable: Callable[[Floats], Mask] = _all_usable
    ) -> None:
        self._finder_for, self._usable = finder_for, usable
        self._work: tuple[Run, Finder] | None = None
        self.bands_left_out = 0
        """The highest, and so the costliest. It takes effect with the next run."""
        self.too_few_channels = False

    def push(self, block: FibreBlock) -> Iterator[Step]:
        if not (self._work and self._work[0].continues_with(block)):
            yield from self.finish()
            usable = self._usable(block.distances_m)
            self.too_few_channels = int(usable.sum()) < FEWEST_CHANNELS
            if self.too_few_channels:
                return
            run = Run(block, usable, self.bands_left_out)
            self._work = run, self._finder_for(run)
        run, finder = self._work
        for _ in run.push(block):
            yield Step(run, finder, *finder.step(), last=False)

    def steps(self, blocks: Iterable[FibreBlock]) -> Iterator[Step]:
        """A whole recording."""
        for block in blocks:
            yield from self.push(block)
        yield from self.finish()

    def finish(self) -> Iterator[Step]:
        """End the run. The next block starts another."""
        if self._work:
            (run, finder), self._work = self._work, None
            run.flush()
            yield Step(run, finder, *finder.step(last=True), last=True)
