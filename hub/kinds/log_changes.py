"""When the blast log changes, the recent events near the changed entries are typed again."""

import json
import logging

from ...core.blasting import LoggedBlast
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..location.network import Network

_log = logging.getLogger(__name__)

_APPLIED = "blast_log_applied"
_RECENT_NS = to_ns(30 * 86_400)


def apply_blast_log(network: Network, catalog: Catalog, now_ns: int) -> None:
    """The catalog remembers the log, so what changed while the hub was stopped counts too."""
    since_ns = now_ns - _RECENT_NS
    recent = {_key(entry) for entry in network.blasts if entry.time_ns > since_ns}
    applied = {tuple(key) for key in json.loads(catalog.recall(_APPLIED, "[]"))}
    changed = sorted({key[0] for key in recent ^ applied if key[0] > since_ns})
    slack_ns = to_ns(network.site.settings.blasting.time_error_s)
    with catalog.transaction():
        for time_ns in changed:
            _retype_between(catalog, time_ns - slack_ns, time_ns + slack_ns)
        catalog.remember(_APPLIED, json.dumps(list(recent)))
    if changed:
        _log.info("The blast log has changed at %d recent times.", len(changed))


def _retype_between(catalog: Catalog, start_ns: int, end_ns: int) -> None:
    for event in catalog.events.between(start_ns, end_ns):
        solution = event.solution
        # One whose waveforms have been deleted would lose its size.
        if not solution.size.energy_j or catalog.waveform_files.path_of(event.id).exists():
            catalog.events.mark_unsized(solution.origin.time_ns, solution.origin.time_ns)


def _key(entry: LoggedBlast) -> tuple[int, float | None, float | None, float | None, str]:
    return entry.time_ns, entry.x, entry.y, entry.z, entry.name
