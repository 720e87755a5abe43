"""All of a node's fibre work as one stage, with the interface of `NodePipeline`.

It has no sockets, threads, files or wall clock.
"""

import logging
from collections.abc import Collection

from ...core.fibre import Fibre
from ...core.fibre_blocks import FibreBlock
from ...core.messages import ChannelHealth, Gap, Request
from ...core.site import Site
from ...core.times import TimeQuality, to_ns
from .classifier import TraceClassifier
from .fibre_work import FibreRecord, FibreWork
from .shedding import Shedding

_log = logging.getLogger(__name__)

_SILENT_AFTER_NS = to_ns(30)
"""A fibre this far behind the newest one is no longer waited for."""


class FibrePipeline:
    def __init__(self, site: Site, fibres: set[str] | None = None) -> None:
        """For the named fibres, or all. Raises `InputError` if a model can't be loaded."""
        chosen = [f for f in site.settings.fibres if fibres is None or f.name in fibres]
        classifier = TraceClassifier()
        self._work = {
            settings.name: FibreWork(Fibre(settings), site.settings.velocity, classifier)
            for settings in chosen
        }
        self._shedding = Shedding()
        self._logged: set[str] = set()
        self._clocks: dict[FibreWork, str] = {}
        """Of the fibres whose latest time is plausible."""
        self._silent: set[str] = set()

    def behind(self, seconds: float) -> None:
        """Say how long the next block has waited. Work is shed while that is over 3 s."""
        self._shedding.report(seconds)

    def push(self, block: FibreBlock) -> list[FibreRecord]:
        work = self._work[block.fibre]
        if not block.samples.size:
            return []
        self._clocks[work] = block.clock
        if block.stamp.quality is TimeQuality.IMPLAUSIBLE:
            del self._clocks[work]
        self._shedding.count(block.samples.shape[1] / block.rate_hz / len(self._work))
        records = [] if self._shedding.skips_data else work.push(block, self._shedding)
        flags = set(self.flags)
        for flag in sorted(flags - self._logged):
            _log.warning("%s%s.", flag[0].upper(), flag[1:])
        self._logged = flags
        return records

    def ask(self, request: Request) -> list[FibreRecord]:
        """A pick, if the time is within the last few seconds. A group has no window to send."""
        return [pick for work in self._work.values() for pick in work.ask(request)]

    def finish(self) -> list[FibreRecord]:
        """Everything still waiting for samples that will not come."""
        return [record for work in self._work.values() for record in work.finish()]

    def set_silent(self, clocks: Collection[str]) -> None:
        """Name all the clocks that have stopped, which their own data can't show."""
        self._silent = set(clocks)

    @property
    def stations(self) -> tuple[str, ...]:
        """The groups whose data is current."""
        return tuple(sorted(code for work in self._current() for code in work.live_stations()))

    @property
    def complete_until_ns(self) -> int | None:
        """Every triggered pick of the current groups before this time has been given."""
        times_ns = [work.complete_until_ns for work in self._current()]
        return min((time_ns for time_ns in times_ns if time_ns is not None), default=None)

    @property
    def flags(self) -> tuple[str, ...]:
        """Faults in plain words, for `Health.flags`."""
        flags = [f"fibre {name}: {p}" for name, work in self._work.items() for p in work.problems()]
        return tuple(filter(None, [*flags, self._shedding.flag]))

    def counters(self) -> dict[str, int]:
        """Running totals, whose ratio is the saving in storage."""
        keepers = [work.keeper for work in self._work.values()]
        return {
            "seen_bytes": sum(keeper.seen_bytes for keeper in keepers),
            "kept_bytes": sum(keeper.kept_bytes for keeper in keepers),
        }

    def channel_health(self) -> list[ChannelHealth]:
        return [health for work in self._work.values() for health in work.channel_health()]

    def take_gaps(self) -> list[Gap]:
        """The gaps since the last call."""
        gaps: list[Gap] = []
        for work in self._work.values():
            gaps, work.gaps = gaps + work.gaps, []
        return gaps

    def take_kept(self) -> list[FibreBlock]:
        """The full data around detections since the last call, for `KeptFiles`."""
        blocks: list[FibreBlock] = []
        for work in self._work.values():
            blocks, work.kept = blocks + work.kept, []
        return blocks

    def _current(self) -> list[FibreWork]:
        running = (work for work, clock in self._clocks.items() if clock not in self._silent)
        heard = {work: work.newest_ns for work in running if work.newest_ns is not None}
        newest_ns = max(heard.values(), default=0)
        return [work for work, time_ns in heard.items() if newest_ns - time_ns < _SILENT_AFTER_NS]
