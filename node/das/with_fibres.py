"""A node's pipeline when some of its sources are fibres. It wires their stage to clock and disk."""

import time
from collections.abc import Collection

from ...core.blocks import Block
from ...core.fibre_blocks import FibreBlock
from ...core.messages import ChannelHealth, Gap, Record, Request, SourceHealth
from ...core.site import Site
from ..pipeline import NodePipeline
from ..sensors import StationOf
from ..settings import NodeSettings
from .pipeline import FibrePipeline
from .store import KeptFiles


class PipelineWithFibres(NodePipeline):
    def __init__(self, site: Site, station_of: StationOf, settings: NodeSettings) -> None:
        super().__init__(site, station_of, settings.ring_s)
        self._fibres = FibrePipeline(site, set(settings.fibres))
        folder = settings.fibre_data or settings.spool.parent / "fibre-data"
        self._store = KeptFiles(folder, settings.fibre_data_gb * 1e9)

    def push(self, block: Block) -> list[Record]:
        if not isinstance(block, FibreBlock):
            return super().push(block)
        now_ns = time.time_ns()
        self._fibres.behind((now_ns - (block.received_ns or now_ns)) * 1e-9)
        return self._and_keep([*self._fibres.push(block)])

    def ask(self, request: Request) -> list[Record]:
        return [*super().ask(request), *self._fibres.ask(request)]

    def finish(self) -> list[Record]:
        return self._and_keep([*super().finish(), *self._fibres.finish()])

    def set_silent(self, clocks: Collection[str]) -> None:
        super().set_silent(clocks)
        self._fibres.set_silent(clocks)

    @property
    def stations(self) -> tuple[str, ...]:
        return super().stations + self._fibres.stations

    @property
    def complete_until_ns(self) -> int | None:
        times_ns = (super().complete_until_ns, self._fibres.complete_until_ns)
        return min((time_ns for time_ns in times_ns if time_ns is not None), default=None)

    @property
    def flags(self) -> list[str]:
        return [*super().flags, *self._fibres.flags, self._store.problem]

    def own_health(self) -> list[SourceHealth]:
        return [SourceHealth("fibre data", counters=self._fibres.counters())]

    def channel_health(self) -> list[ChannelHealth]:
        return super().channel_health() + self._fibres.channel_health()

    def take_gaps(self) -> list[Gap]:
        return super().take_gaps() + self._fibres.take_gaps()

    def _and_keep(self, records: list[Record]) -> list[Record]:
        for block in self._fibres.take_kept():
            self._store.write(block)
        return records
