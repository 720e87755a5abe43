"""Reads a scenario file, and refuses one that can't be run."""

from pathlib import Path

from ..core.errors import InputError
from ..core.settings import load_settings
from .faults.settings import Aftershocks
from .faults.targets import check_faults
from .hub_client import MAX_EVENTS
from .mine import Mine
from .replay import Replay
from .scenario import ReplaySettings, Scenario
from .wiring import kind_of, nodes_of, wired_mine

_MOST_EVENTS = round(0.9 * MAX_EVENTS)
_ONLY_SIMULATED = {"instruments", "mine", "events", "blasts", "machines", "fibre_rate_hz"}
_NEED_REFERENCE = {"missed", "false", "duplicates", "median_error_m", "median_latency_s"}


def load_mine(path: Path) -> Mine | Replay:
    """The mine that the file describes. Raises `InputError`."""
    scenario = load_settings(path, Scenario)
    try:
        mine = _replay(scenario, scenario.replay) if scenario.replay else _simulation(scenario)
        nodes = nodes_of(mine)
        kinds = {c: kind_of(scenario, n) for n, codes in enumerate(nodes.values()) for c in codes}
        check_faults(mine.scenario, nodes, kinds)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return mine


def _simulation(scenario: Scenario) -> Mine:
    expected = scenario.events.per_minute * scenario.duration_s / 60 + len(scenario.events.placed)
    expected += sum(fault.count for fault in scenario.faults if isinstance(fault, Aftershocks))
    if expected > _MOST_EVENTS:
        raise InputError(
            f"this makes about {expected:.0f} events, and a run can score {_MOST_EVENTS}. "
            "Lower 'duration_s' or 'events.per_minute'."
        )
    return wired_mine(scenario)


def _replay(scenario: Scenario, settings: ReplaySettings) -> Replay:
    for name in sorted(_ONLY_SIMULATED & scenario.model_fields_set):
        raise InputError(f"'{name}' describes the simulated mine. Remove it, or remove [replay].")
    for name in sorted(_NEED_REFERENCE & scenario.limits.model_fields_set):
        if not settings.events:
            raise InputError(f"'limits.{name}' needs events to compare with. Set 'replay.events'.")
    replay = Replay(scenario, settings)
    if len(replay.geophones) < scenario.nodes:
        raise InputError(f"only {len(replay.geophones)} stations have data. Lower 'nodes'.")
    return replay
