"""A whole catalog under a new model. Every earlier solution stays in it."""

import logging
import math
from collections import Counter

import numpy as np

from ..core.events import Event, EventType
from ..core.site import Site
from ..hub.catalog.catalog import Catalog
from ..hub.kinds.verdict import is_later_shot
from ..hub.location.locator import Unlocated
from ..hub.location.network import Network
from ..hub.relocation import relocated
from .inputs import Progress
from .out_folder import end_job

_log = logging.getLogger(__name__)


def relocate_catalog(catalog: Catalog, site: Site, progress: Progress) -> None:
    """A running hub may be writing too, so each event is committed by itself."""
    network, ids = Network(site), catalog.events.ids()
    moves_m: list[float] = []
    kept: Counter[str] = Counter()
    end_job(catalog)
    for done, event_id in enumerate(ids):
        progress("Relocating", done, len(ids))
        event = catalog.events.get(event_id)
        if event and (
            event.solution.event_type != EventType.RETRACTED or is_later_shot(event.solution)
        ):
            outcome = _relocate(network, catalog, event)
            if isinstance(outcome, str):
                kept[outcome] += 1
            else:
                moves_m.append(outcome)
    for reason, count in kept.items():
        _log.warning("Events left as they were, because %s: %d.", reason, count)
    if moves_m:
        median, most = np.median(moves_m), max(moves_m)
        _log.info(
            "Events relocated: %d. The median move is %.1f m, and the largest %.1f m.",
            len(moves_m),
            median,
            most,
        )


def _relocate(network: Network, catalog: Catalog, event: Event) -> float | str:
    """How far the event moved, or why it was left alone."""
    old = event.solution
    if not old.origin.arrivals:
        return "they have no picks"
    if not network.site.at(old.origin.time_ns).stations:
        return "no station is listed for their time"
    new = relocated(network, catalog, event)
    if isinstance(new, Unlocated):
        return new.reason
    if not catalog.events.revise(event, new):
        return "they were revised meanwhile, so run this again"
    return math.dist(*((o.x, o.y, o.z) for o in (old.origin, new.origin)))
