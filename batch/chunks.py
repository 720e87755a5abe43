"""One chunk of time through the node's stages and the hub's, in a catalog of its own.

A chunk depends on no other, so the result is the same in any order and after any interruption.
"""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..core.blocks import Trace
from ..core.events import EventType, Solution
from ..core.messages import Record, Window
from ..core.picks import Pick
from ..core.site import Site
from ..core.streams import SensorId
from ..core.times import EARLIEST_NS, LATEST_NS
from ..firmware_bridge.file_index import FileIndex
from ..hub.catalog.catalog import Catalog
from ..hub.engine import HubEngine
from ..hub.kinds.verdict import is_later_shot, onset_ns
from ..hub.location.locator import Unlocated
from ..hub.location.network import Network
from ..hub.tracker import unlocated_in
from .inputs import Chunk
from .picking import pick_chunk


@dataclass(frozen=True)
class ChunkResult:
    picks: list[Pick]
    spikes: list[Pick]
    events: list[tuple[Solution, dict[str, list[Trace]]]]
    """With the later shots of blasts, on which the types and sizes of their neighbours rest."""
    unlocated: list[Unlocated]
    problems: list[tuple[Path, str]]


def process_chunk(
    index: FileIndex, codes: Mapping[SensorId, str], site: Site, chunk: Chunk
) -> ChunkResult:
    picked = pick_chunk(index, codes, site, chunk)
    with (
        tempfile.TemporaryDirectory() as folder,
        Catalog.open(Path(folder), create=True) as catalog,
    ):
        catalog.connection.execute("PRAGMA synchronous = OFF")
        engine = HubEngine(Network(site), catalog)

        def digest(records: list[Record]) -> None:
            engine.take(sorted(_seismic(records), key=_time_ns))
            while engine.tracker.behind:
                engine.locate(picked.stations)

        digest(picked.records)
        requests = engine.requests(picked.stations, LATEST_NS)
        answers = [record for request in requests for record in picked.pipeline.ask(request)]
        digest(answers + picked.pipeline.finish())
        while engine.size(100):
            pass

        return ChunkResult(
            picks=list(catalog.picks.between(chunk.start_ns, chunk.end_ns - 1)),
            spikes=catalog.picks.spikes(),
            events=[
                (event.solution, catalog.waveform_files.read(event.id))
                for event in catalog.events.between(EARLIEST_NS, LATEST_NS)
                if event.solution.event_type != EventType.RETRACTED or is_later_shot(event.solution)
                # A first pick, unlike an origin time, is the same from either side of a border.
                if chunk.owns(onset_ns(event.solution.origin))
            ],
            unlocated=[group for group in unlocated_in(catalog) if chunk.owns(group.time_ns)],
            problems=picked.problems,
        )


def _seismic(records: list[Record]) -> list[Pick | Window]:
    return [record for record in records if isinstance(record, Pick | Window)]


def _time_ns(record: Pick | Window) -> int:
    return record.time_ns if isinstance(record, Pick) else record.trace.start_ns
