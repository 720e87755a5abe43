"""What the hazard process has stored, for pages, alarms and reports. Each read is short."""

from dataclasses import replace

from pydantic import TypeAdapter

from ...core.hazard_settings import LEVELS, UNKNOWN, Hazard, Zone
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from .outlook import Outlook
from .reentry import Reentry
from .states import ZoneState
from .wording import monitoring_is_out

STALE_AFTER_NS = to_ns(60)
"""The process stores every state at least every 5 s."""
NOT_UPDATED = "The hazard state is not being updated: the hub is stopped, starting or overloaded."
_CHANGES_AT_ONCE = 100
_STATE, _OUTLOOK = TypeAdapter(ZoneState), TypeAdapter(Outlook)
_REENTRIES = TypeAdapter(list[Reentry])


def current_states(
    catalog: Catalog, hazard: Hazard, now_ns: int, problem: str = ""
) -> list[ZoneState]:
    """One for each zone of the site. A stored state that is stale gives unknown.

    So does a `problem` with monitoring, at once: the hazard process may not have noticed it yet.
    """
    states = []
    for zone in hazard.all_zones:
        state = last_state(catalog, zone.name)
        if not (state and _is_fresh(state.time_ns, now_ns)):
            state = lapsed(hazard, zone, state, now_ns)
        elif problem and state.state != UNKNOWN:
            state = lapsed(hazard, zone, state, now_ns, monitoring_is_out(problem))
        states.append(state)
    return states


def state_history(catalog: Catalog, zone: str, start_ns: int, end_ns: int) -> list[ZoneState]:
    """Each change, oldest first, from the one in force at the start."""
    return list(map(_STATE.validate_json, catalog.hazard.changes(zone, start_ns, end_ns)))


def states_until(
    catalog: Catalog, hazard: Hazard, zone: Zone, start_ns: int, end_ns: int
) -> list[ZoneState]:
    """`state_history`, and then unknown if the last state had gone stale by the end."""
    states, last = (
        state_history(catalog, zone.name, start_ns, end_ns),
        last_state(catalog, zone.name),
    )
    if last and (lapse_ns := last.time_ns + STALE_AFTER_NS) <= end_ns:
        states.append(lapsed(hazard, zone, last, lapse_ns))
    return states


def changes_after(catalog: Catalog, change_id: int) -> list[tuple[int, ZoneState]]:
    """Of every zone, with ids that only grow, so that an alarm can follow them."""
    rows = catalog.hazard.changes_after(change_id, _CHANGES_AT_ONCE)
    return [(number, _STATE.validate_json(body)) for number, body in rows]


def current_outlook(catalog: Catalog, zone: str, now_ns: int) -> Outlook | None:
    """Probabilities with their track records, and b. None if it is stale."""
    row = catalog.hazard.get(zone, "outlook")
    return _OUTLOOK.validate_json(row[1]) if row and _is_fresh(row[0], now_ns) else None


def current_reentries(catalog: Catalog, now_ns: int) -> list[Reentry] | None:
    """For recent blasts and large events, newest first. None if it is stale."""
    row = catalog.hazard.get("", "reentry")
    return _REENTRIES.validate_json(row[1]) if row and _is_fresh(row[0], now_ns) else None


def last_state(catalog: Catalog, zone: str) -> ZoneState | None:
    """However old. To show a state, use `current_states`."""
    row = catalog.hazard.get(zone, "state")
    return _STATE.validate_json(row[1]) if row else None


def lapsed(
    hazard: Hazard, zone: Zone, last: ZoneState | None, time_ns: int, why: str = NOT_UPDATED
) -> ZoneState:
    """The state of a zone that nothing has updated since `last`."""
    was = (last.at_least or last.state) if last else ""
    at_least = was if was in LEVELS[1:] else ""
    return ZoneState(
        *(zone.name, time_ns, UNKNOWN),
        (why, f"It was last {at_least}.") if at_least else (why,),
        hazard.response(zone, UNKNOWN, at_least),
        *(at_least, hazard.uses_examples(zone), last.time_ns if last else None),
    )


def store_state(catalog: Catalog, state: ZoneState) -> bool:
    """Says whether it is a change."""
    last = last_state(catalog, state.zone)
    changed = not last or (last.state, last.at_least) != (state.state, state.at_least)
    state = replace(state, since_ns=last.since_ns if last and not changed else state.time_ns)
    body = _STATE.dump_json(state)
    catalog.hazard.put(state.zone, "state", state.time_ns, body)
    if changed:
        catalog.hazard.add_change(state.zone, state.time_ns, body)
    return changed


def store_outlook(catalog: Catalog, outlook: Outlook) -> None:
    catalog.hazard.put(outlook.zone, "outlook", outlook.time_ns, _OUTLOOK.dump_json(outlook))


def store_reentries(catalog: Catalog, reentries: list[Reentry], now_ns: int) -> None:
    catalog.hazard.put("", "reentry", now_ns, _REENTRIES.dump_json(reentries))


def _is_fresh(stored_ns: int, now_ns: int) -> bool:
    return abs(now_ns - stored_ns) <= STALE_AFTER_NS
