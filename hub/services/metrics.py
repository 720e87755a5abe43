"""A hub's status in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...core.hazard_settings import LEVELS, UNKNOWN
from ...core.site import SiteSettings
from ...core.times import NS_PER_S, TimeQuality
from .status import Status

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def metrics_text(status: Status, site: SiteSettings, hub: str) -> bytes:
    class Snapshot(Collector):
        def collect(self) -> Iterator[Metric]:
            about = {(site.name, hub, str(site.simulated).lower()): 1}
            yield _gauge("info", "What this hub watches", about, "site", "hub", "simulated")
            yield from _of_hub(status)
            yield from _of_nodes(status)

    registry = CollectorRegistry()
    registry.register(Snapshot())
    return generate_latest(registry)


def _gauge(name: str, about: str, values: Mapping[Any, float | None], *labels: str) -> Metric:
    """What is unknown is left out."""
    family = GaugeMetricFamily(f"minequake_{name}", about, labels=labels)
    for key, value in values.items():
        if value is not None:
            family.add_metric(key, value)
    return family


def _of_hub(status: Status) -> Iterable[Metric]:
    latest_s = status.latest.solution.origin.time_ns / NS_PER_S if status.latest else None
    for name, about, value in (
        ("monitoring", "1 while the hub can see the mine", not status.sight.problem),
        ("alarms_checked", "1 while alarms are being checked", status.alarms_checked),
        ("open_alarms", "Alarms that nobody has acknowledged", status.open_alarms),
        ("last_hour_events", "Seismic events in the last hour", status.events_in_hour),
        ("last_hour_energy_joules", "Their energy", status.energy_in_hour_j),
        ("last_event_timestamp_seconds", "The latest origin time", latest_s),
        ("disk_free_bytes", "Free space for the catalog", status.free_bytes),
    ):
        yield _gauge(name, about, {(): value})
    for name, about, count in (
        ("events", "Events stored, with imported and retracted ones", status.events_stored),
        ("picks", "Picks received", status.picks_stored),
        ("set_aside", "Messages that could not be used", status.set_aside),
    ):
        yield CounterMetricFamily(f"minequake_{name}", about, count)
    states = {(z.zone, s): z.state == s for z in status.zones for s in (*LEVELS, UNKNOWN)}
    yield _gauge("zone_state", "1 for the zone's state", states, "zone", "state")
    about = "1 is low and 4 severe. An unknown state gives 0, or the raised level that it holds"
    yield _gauge("zone_level", about, {(z.zone,): z.level for z in status.zones}, "zone")
    waiting = {(each.target,): each.waiting for each in status.backlogs}
    yield _gauge("outbox_waiting", "Messages not yet accepted", waiting, "target")


def _of_nodes(status: Status) -> Iterable[Metric]:
    now_ns = status.time_ns
    live = [node for node in status.sight.nodes if not node.is_silent(now_ns)]
    up = {(node.name,): node in live for node in status.sight.nodes}
    yield _gauge("node_up", "1 while the node is heard", up, "node")
    heard = {(node.name,): node.heard_ns / NS_PER_S for node in status.sight.nodes}
    yield _gauge("node_heard_timestamp_seconds", "When it was last heard", heard, "node")
    for name, about, values in (
        ("backlog", "Records that it has yet to deliver", [n.backlog for n in live]),
        ("stations", "Stations that deliver data", [len(n.stations) for n in live]),
        (
            "lag_seconds",
            "The age of the time up to which all its picks are here",
            [n.complete_until_ns and (now_ns - n.complete_until_ns) / NS_PER_S for n in live],
        ),
    ):
        by_node = {(node.name,): value for node, value in zip(live, values, strict=True)}
        yield _gauge(f"node_{name}", about, by_node, "node")

    channels = {
        (n.name, c.station, c.stream): c for n in live if n.health for c in n.health.channels
    }
    found = channels.values()
    locked = [c.time_quality == TimeQuality.LOCKED for c in found]
    for name, about, figures in (
        ("dead", "1 for a dead channel", [c.dead for c in found]),
        ("clipped", "1 for a channel that has clipped", [c.clipped for c in found]),
        ("noise_counts", "Background noise", [c.noise_counts for c in found]),
        ("clock_locked", "1 with GPS or a time code", locked),
        ("clock_error_seconds", "How far its time may be off", [c.clock_error_s for c in found]),
        ("missing_samples", "Since the node started", [c.missing_samples for c in found]),
    ):
        by_channel = dict(zip(channels, figures, strict=True))
        yield _gauge(f"channel_{name}", about, by_channel, "node", "station", "stream")
