"""Waveform files through the node's stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.messages import Record
from ..core.picks import Pick
from ..core.site import Site
from ..core.streams import SensorId
from ..firmware_bridge.assembler import blocks_of
from ..firmware_bridge.file_index import FileIndex
from ..node.pipeline import NodePipeline
from .inputs import Chunk, Problems, Progress, index_files, no_progress, plan_chunks
from .recorded_sensors import listed_codes, own_codes

_MARGIN_S = 10.0


@dataclass(frozen=True)
class Picked:
    records: list[Record]
    pipeline: NodePipeline
    """It still holds all of the chunk's samples, to answer requests."""
    stations: set[str]
    problems: list[tuple[Path, str]]


def pick_chunk(
    index: FileIndex, codes: Mapping[SensorId, str], site: Site | None, chunk: Chunk
) -> Picked:
    start_ns, end_ns = chunk.read_span_ns
    traces, problems = index.read(start_ns, end_ns)
    pipeline = NodePipeline(site, codes.get, ring_s=(end_ns - start_ns) * 1e-9)
    records = [record for block in blocks_of(traces) for record in pipeline.push(block)]
    live = {health.station for health in pipeline.channel_health() if not health.dead}
    return Picked(records + pipeline.finish(), pipeline, live, problems)


def pick_files(
    paths: Sequence[Path],
    progress: Progress = no_progress,
    site: Site | None = None,
    plot: Path | None = None,
) -> list[Pick]:
    """The picks of waveform files or folders, in time order."""
    if plot:
        from .pick_plot import check_plot_path, draw_picks

        check_plot_path(plot)
    problems = Problems()
    index = index_files(paths, problems, progress)
    codes = listed_codes(index, site) if site else own_codes(index)
    index = index.select(lambda stream: stream.sensor in codes)
    chunks = plan_chunks(index, _MARGIN_S)
    picks: list[Pick] = []
    for done, chunk in enumerate(chunks):
        progress("Picking", done, len(chunks))
        picked = pick_chunk(index, codes, site, chunk)
        problems.report(picked.problems)
        picks += [r for r in picked.records if isinstance(r, Pick) and chunk.owns(r.time_ns)]
    picks.sort(key=lambda pick: (pick.time_ns, pick.station))
    if plot:
        draw_picks(index, codes, picks, plot)
    return picks
