"""What each fault may be aimed at, and what it then touches."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from ...core.errors import InputError
from ..scenario import HUB, Scenario
from .settings import (
    Aftershocks,
    ClockFault,
    CorruptBytes,
    CutFibre,
    DaemonFault,
    Fault,
    LinkFault,
    LostTimeCode,
    PortFault,
    TargetedFault,
    Unplug,
)

Nodes = Mapping[str, Sequence[str]]
"""Each node's stations."""

_LACKS = {
    Unplug: (("sentinel",), "has no port"),
    CorruptBytes: (("sentinel", "seedlink"), "has no line on which bytes can be spoilt"),
    LostTimeCode: (("gcf", "seedlink"), "records no time code"),
}


def targeted_faults(scenario: Scenario) -> list[TargetedFault]:
    """Each is over by the scenario's end, so that the daemons can catch up."""
    return [
        fault.model_copy(update={"for_s": min(fault.end_s, scenario.duration_s) - fault.at_s})
        for fault in scenario.faults
        if isinstance(fault, TargetedFault)
    ]


def stations_of(fault: TargetedFault, nodes: Nodes) -> Sequence[str]:
    """A fault of an instrument or a sensor may name a node, for all of its stations."""
    if fault.target == HUB and isinstance(fault, DaemonFault):
        return ()
    return nodes.get(fault.target, (fault.target,))


def check_faults(scenario: Scenario, nodes: Nodes, kinds: Mapping[str, str]) -> None:
    """`kinds` gives each station's kind of instrument. Raises `InputError`."""
    for number, fault in enumerate(scenario.faults, 1):
        if problem := _problem(fault, scenario, nodes, kinds):
            raise InputError(f"in 'faults[{number}]': {problem}")
    for (first, one), (second, other) in combinations(enumerate(scenario.faults, 1), 2):
        if _clash(one, other, nodes, kinds):
            raise InputError(
                f"'faults[{first}]' and 'faults[{second}]' break the same thing at the same time. "
                "Move one of them."
            )


def _problem(fault: Fault, scenario: Scenario, nodes: Nodes, kinds: Mapping[str, str]) -> str:
    if fault.at_s >= scenario.duration_s:
        return f"it starts at {fault.at_s:g} s, and the run ends at {scenario.duration_s:g} s."
    if isinstance(fault, Aftershocks):
        return "a replay has only its own events. Remove it." if scenario.replay else ""
    if isinstance(fault, CutFibre):
        return "" if scenario.fibre_rate_hz else "there is no fibre. Set 'fibre_rate_hz'."
    others = [] if isinstance(fault, LinkFault) else [HUB]
    allowed = [*nodes, *(others if isinstance(fault, LinkFault | DaemonFault) else kinds)]
    if fault.target not in allowed:
        listed = ", ".join(allowed[:30]) + " ..." * (len(allowed) > 30)
        return f"{fault.kind} can't be aimed at {fault.target!r}. Choose from {listed}."
    unfit, lack = _LACKS.get(type(fault), ((), ""))
    for code in stations_of(fault, nodes):
        if kinds[code] in unfit:
            return f"the {kinds[code]} instrument of {code} {lack}. Choose another target."
    return ""


def _clash(one: Fault, other: Fault, nodes: Nodes, kinds: Mapping[str, str]) -> bool:
    if not (isinstance(one, TargetedFault) and isinstance(other, TargetedFault)):
        return isinstance(one, CutFibre) and isinstance(other, CutFibre)
    if one.end_s <= other.at_s or other.end_s <= one.at_s:
        return False
    return bool(_parts(one, nodes, kinds) & _parts(other, nodes, kinds))


def _parts(fault: TargetedFault, nodes: Nodes, kinds: Mapping[str, str]) -> set[tuple[str, str]]:
    """The things that can have only one fault at a time."""
    if isinstance(fault, LinkFault | DaemonFault):
        return {("link" if isinstance(fault, LinkFault) else "daemon", fault.target)}
    if not isinstance(fault, PortFault | ClockFault):
        return set()
    # The stations of one board share its port and its clock.
    node_of = {code: node for node, codes in nodes.items() for code in codes}
    return {
        (
            "port" if isinstance(fault, PortFault) else "clock",
            code if kinds[code] in ("gcf", "frames", "seedlink") else node_of[code],
        )
        for code in stations_of(fault, nodes)
    }
