"""The main job on files: waveforms in, a catalog, tables and a map out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..core.databases import sole_user
from ..core.event_table import write_events
from ..core.events import Event, EventType, Origin
from ..core.pick_file import write_picks
from ..core.site import Site
from ..core.times import format_time
from ..hub.assess import neighbour_span_ns
from ..hub.catalog.catalog import Catalog
from ..hub.catalog.schema import CATALOG_FILE
from ..hub.catalog.windows import WINDOWS_FROM
from ..hub.kinds.verdict import onset_ns
from ..hub.location.network import Network
from ..hub.relocation import solution_at
from ..hub.size.phases import record_length_s
from .chunks import ChunkResult, process_chunk
from .event_map import draw_map
from .inputs import Problems, Progress, index_files, no_progress, part_for, plan_chunks
from .locating import report_unlocated
from .out_folder import EVENTS_FILE, MAP_FILE, PICKS_FILE, open_results, without_results
from .recorded_sensors import listed_codes
from .workers import RunAll, run_here

_CHUNKS_DONE = "chunks_done"
_TRIGGER_WARM_UP_S = 8.0


@dataclass(frozen=True)
class Summary:
    out: Path
    stations: int
    seconds: float
    """Of data, gaps left out."""
    picks: int
    events: int
    min_stations: int
    troubled_files: int
    largest: Event | None

    def __str__(self) -> str:
        lines = [
            f"{_counted(self.events, 'event')} from {_counted(self.picks, 'pick')} in "
            f"{self.seconds:,.0f} s of data at {_counted(self.stations, 'station')}."
        ]
        if self.largest:
            lines.append(_describe(self.largest))
        else:
            lines.append(f"An event needs picks that agree at {self.min_stations} stations.")
        if self.troubled_files:
            lines.append(f"{_counted(self.troubled_files, 'file')} could not be used in full.")
        lines.append(
            f"Wrote {EVENTS_FILE}, {PICKS_FILE}, {MAP_FILE} and {CATALOG_FILE} in {self.out}"
        )
        return "\n".join(lines)


def process_files(
    paths: Sequence[Path],
    site: Site,
    out: Path,
    progress: Progress = no_progress,
    run_all: RunAll = run_here,
) -> Summary:
    """Run again after an interruption, it carries on where it stopped."""
    problems = Problems()
    index = index_files(paths, problems, progress, lambda path: without_results(path, out))
    codes = listed_codes(index, site)
    index = index.select(lambda stream: stream.sensor in codes)
    network = Network(site)
    warm_up_s = max(_TRIGGER_WARM_UP_S, 1.5 * (site.settings.trigger.lta_s or 0))
    chunks = plan_chunks(index, warm_up_s + 3 * network.longest_s + record_length_s(network))

    with sole_user(out / CATALOG_FILE, "run or hub"), open_results(out, index, site) as catalog:
        done = catalog.recall(_CHUNKS_DONE, 0)
        progress("Processing", done, len(chunks))
        jobs = (partial(process_chunk, part_for(index, c), codes, site, c) for c in chunks[done:])
        unlocated = []
        for result in run_all(jobs):
            done += 1
            problems.report(result.problems)
            unlocated += result.unlocated
            with catalog.transaction():
                _merge(network, catalog, result)
                catalog.remember(WINDOWS_FROM, chunks[done - 1].read_span_ns[1])
                catalog.remember(_CHUNKS_DONE, done)
            progress("Processing", done, len(chunks))
        report_unlocated(unlocated)

        with (out / EVENTS_FILE).open("w", encoding="utf-8", newline="") as file:
            write_events(catalog.events.standing(), file)
        with (out / PICKS_FILE).open("w", encoding="utf-8", newline="") as file:
            write_picks(catalog.picks.all(), file)
        draw_map(site, set(codes.values()), catalog.events.standing(), out / MAP_FILE)
        return Summary(
            out=out,
            stations=len(set(codes.values())),
            seconds=sum(end_ns - start_ns for start_ns, end_ns in index.spans()) * 1e-9,
            picks=catalog.picks.count(),
            events=catalog.events.count(),
            min_stations=network.min_stations,
            troubled_files=len(problems.files),
            largest=catalog.events.largest(),
        )


def _merge(network: Network, catalog: Catalog, result: ChunkResult) -> None:
    catalog.picks.add(result.picks)
    catalog.picks.mark_spike(result.spikes)
    after_blasts = [_follows_a_blast(network, catalog, s.origin) for s, _ in result.events]
    doubted = []
    for (solution, waveforms), after_blast in zip(result.events, after_blasts, strict=True):
        event = catalog.events.add(solution)
        catalog.waveform_files.write(event.id, waveforms)
        doubted += [event] * after_blast
    for event in sorted(doubted, key=lambda event: onset_ns(event.solution.origin)):
        old, new = event.solution, solution_at(network, catalog, event, event.solution.origin)
        if (new.event_type, new.type_reason) != (old.event_type, old.type_reason):
            catalog.events.revise(event, new)
    catalog.picks.mark_associated()


def _follows_a_blast(network: Network, catalog: Catalog, origin: Origin) -> bool:
    """A blast of an earlier chunk may have used up the log entry that this one was given."""
    if not network.blasts:
        return False
    before = catalog.events.between(neighbour_span_ns(network, origin)[0], origin.time_ns)
    return any(event.solution.event_type == EventType.BLAST for event in before)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _describe(event: Event) -> str:
    origin, size = event.solution.origin, event.solution.size
    place = (
        f"{format_time(origin.time_ns)} at x {origin.x:.0f}, y {origin.y:.0f}, z {origin.z:.0f} m"
    )
    if size.energy_j is None or size.magnitude is None:
        return f"Best recorded: {place}. Not sized: {size.note}."
    bound = "at least " if size.lower_bound else ""
    return f"Largest: {place}, {bound}{size.energy_j:.2g} J, magnitude {size.magnitude:.1f}."
