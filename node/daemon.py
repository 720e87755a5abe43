"""A node at work: instruments to pipeline to spool to hubs."""

import logging
import sqlite3
import threading
import time
from contextlib import ExitStack, closing

import zmq

from ..core.databases import is_damage, sole_user
from ..core.messages import Health
from ..core.site import Site
from ..core.streams import SensorId
from ..core.watchdog import Watchdog
from ..firmware_bridge.source import Receipt
from .bookmark import Bookmark
from .pipeline import NodePipeline
from .readers import Inbox, Reader
from .recorder import Recorder
from .settings import NodeSettings
from .spool import Spool
from .unspooled import Unspooled
from .uplink import Uplink

_log = logging.getLogger(__name__)

_POLL_MS = 100
_HEARTBEAT_S = 0.5
_FIRST_HEALTH_S = 5.0
_HEALTH_S = 30.0
_SILENT_S = 5.0
_MOST_UNLISTED = 100
_FIBRE_INBOX_BYTES = 128_000_000


def run_node(settings: NodeSettings, site: Site, stop: threading.Event) -> None:
    """Run until `stop` is set. This thread owns the spool and the sockets."""
    watchdog = Watchdog()
    with ExitStack() as stack:
        stack.enter_context(sole_user(settings.spool, "node"))
        spool = stack.enter_context(
            closing(Spool(settings.spool, settings.hubs, settings.spool_gb * 1e9))
        )
        context = stack.enter_context(zmq.Context())
        uplinks = [
            stack.enter_context(
                closing(Uplink(context, address, settings.name, spool, settings.keys_for(address)))
            )
            for address in settings.hubs
        ]
        inbox = stack.enter_context(
            closing(Inbox(_FIBRE_INBOX_BYTES) if settings.fibres else Inbox())
        )
        readers = [Reader.of(source, inbox, stop) for source in settings.sources]
        _log.info("Node %s is sending to %s.", settings.name, ", ".join(settings.hubs))
        _Node(settings, site, spool, uplinks, inbox, readers).run(stop, watchdog)


class _Node:
    def __init__(
        self,
        settings: NodeSettings,
        site: Site,
        spool: Spool,
        uplinks: list[Uplink],
        inbox: Inbox,
        readers: list[Reader],
    ) -> None:
        self._site, self._spool, self._uplinks = site, spool, uplinks
        self._inbox, self._readers = inbox, readers
        self._pipeline: NodePipeline
        if settings.fibres:
            from .das.with_fibres import PipelineWithFibres

            self._pipeline = PipelineWithFibres(site, self._station_of, settings)
        else:
            self._pipeline = NodePipeline(site, self._station_of, settings.ring_s)
        self._bookmark = Bookmark(settings.spool)
        self._pipeline.last_run_ns = self._bookmark.last_run_ns
        self._unlisted: set[SensorId] = set()
        self._unspooled = Unspooled(spool)
        self._receipts: list[Receipt] = []
        """Of the files whose results are among the unspooled."""
        self._recorder: Recorder | None = None
        if continuous := settings.continuous:
            self._recorder = Recorder(continuous.folder, round(continuous.max_gb * 1e9))
        self._faults: list[str] = []
        self._heard_at: dict[str, float] = {}
        """By sample clock."""
        self._beat_at = time.monotonic()
        self._health_due = self._beat_at + _FIRST_HEALTH_S
        self._all_ended = False

    def run(self, stop: threading.Event, watchdog: Watchdog) -> None:
        poller = zmq.Poller()
        poller.register(self._inbox.fileno(), zmq.POLLIN)
        for uplink in self._uplinks:
            poller.register(uplink.socket, zmq.POLLIN)
        for reader in self._readers:
            reader.start()
        watchdog.ready()
        try:
            while not stop.is_set():
                poller.poll(_POLL_MS)
                try:
                    self._step()
                except sqlite3.DatabaseError as error:
                    if not is_damage(error):
                        raise
                    self._spool.replace()
                watchdog.feed()
        finally:
            stop.set()
            for reader in self._readers:
                reader.join(timeout=2)
        self._take_blocks()
        self._unspooled.add([*self._pipeline.finish(), self._health()])
        self._exchange()
        if self._recorder:
            self._recorder.flush()

    def _step(self) -> None:
        ended = not any(reader.is_alive() for reader in self._readers)
        taken_at = time.monotonic()
        self._take_blocks()
        if ended and not self._all_ended:
            self._all_ended = True
            self._unspooled.add(self._pipeline.finish())
            if self._recorder:
                self._recorder.flush()
        now = time.monotonic()
        if now >= self._health_due:
            self._health_due = now + _HEALTH_S
            self._unspooled.add([self._health()])
        self._exchange()
        if now - self._beat_at >= _HEARTBEAT_S:
            self._beat_at = now
            if (faults := self._source_faults()) != self._faults:
                self._faults = faults
                self._health_due = min(self._health_due, now + _FIRST_HEALTH_S)
            self._beat(taken_at)

    def _beat(self, taken_at: float) -> None:
        """Silence counts up to when blocks were last taken, since a long turn is no silence."""
        patience_s = _SILENT_S
        if all(reader.awaits_files for reader in self._readers):
            patience_s = self._site.settings.hazard.stale_after_s
        silent = {
            clock
            for clock, at in self._heard_at.items()
            if taken_at - at >= max(patience_s, self._pipeline.pause_s(clock))
        }
        heard = len(silent) < len(self._heard_at)
        # With nothing coming at all, the hub is still told how far the picks are complete.
        self._pipeline.set_silent(silent if heard else ())
        # On a full disk no pick gets out, so the hub must not count on these stations.
        stations = self._pipeline.stations if heard and not self._unspooled else ()
        complete_ns = None if self._unspooled else self._pipeline.complete_until_ns
        if complete_ns:
            self._bookmark.move_to(complete_ns)
        for uplink in self._uplinks:
            uplink.beat(stations, complete_ns, self._unspooled.problem)

    def _take_blocks(self) -> None:
        clocks = set()
        for block in self._inbox.take():
            if isinstance(block, Receipt):
                self._unspooled.add(self._pipeline.end(block.clocks))
                self._receipts.append(block)
                continue
            clocks.add(block.clock)
            self._unspooled.add(self._pipeline.push(block))
            if self._recorder and block.streams:
                self._recorder.push(block)
        self._heard_at |= dict.fromkeys(clocks, time.monotonic())

    def _source_faults(self) -> list[str]:
        """A change in these is reported early."""
        faults = [reader.health().problem or reader.clock_alarm for reader in self._readers]
        return [*faults, *self._pipeline.flags, self._unspooled.loss]

    def _exchange(self) -> None:
        for uplink in self._uplinks:
            for request in uplink.receive():
                self._unspooled.add(self._pipeline.ask(request))
        self._unspooled.commit()
        while self._receipts and not self._unspooled:
            self._receipts.pop(0).confirm()
        for uplink in self._uplinks:
            uplink.send()

    def _station_of(self, sensor: SensorId) -> str | None:
        station = self._site.stations.of_sensor(sensor)
        if station is None and sensor not in self._unlisted:
            self._unlisted.add(sensor)
            _log.warning("%s is skipped: add it to %s.", sensor, self._site.settings.stations)
        return station.code if station else None

    def _health(self) -> Health:
        unlisted = sorted(self._unlisted)[:_MOST_UNLISTED]
        flags = [f"{sensor} is not in the station list" for sensor in unlisted]
        flags += [*self._pipeline.flags, self._unspooled.loss]
        flags += [reader.clock_alarm for reader in self._readers]
        flags += [self._recorder.problem] if self._recorder else []
        return Health(
            time_ns=time.time_ns(),
            channels=tuple(self._pipeline.channel_health()),
            sources=(
                *(reader.health() for reader in self._readers),
                *self._pipeline.own_health(),
                self._spool.health(),
            ),
            gaps=tuple(self._pipeline.take_gaps()),
            flags=tuple(filter(None, flags)),
        )
