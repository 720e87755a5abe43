"""What to ask the nodes about an event: the stations that did not trigger may still show it."""

from collections.abc import Collection

import numpy as np

from ..core.events import Origin
from ..core.messages import Request
from ..core.times import to_ns
from .location.network import Network
from .size.phases import record_span_ns, travel_times_s

_FEWEST_ASKED = 12
_GATE_SIGMAS = 3.0


def requests_for(network: Network, origin: Origin, listening: Collection[str]) -> list[Request]:
    """For the nearest stations without a P pick: as many as have one, and a dozen at least."""
    picked = {a.pick.station for a in origin.arrivals if a.phase == "P" and a.used}
    silent = [s for s in network.stations if s.code in listening and s.code not in picked]
    if not silent or origin.on_fibre:
        return []
    p_s, s_s = travel_times_s(network, origin, silent)
    sigmas_s = np.hypot(network.pick_error_s, network.velocity_error * p_s)
    return [
        Request(
            silent[row].code,
            *record_span_ns(network, origin.time_ns, p_s[row], s_s[row]),
            expected_ns=origin.time_ns + to_ns(p_s[row]),
            tolerance_s=_GATE_SIGMAS * float(sigmas_s[row]),
        )
        for row in np.argsort(p_s)[: max(_FEWEST_ASKED, len(picked))]
    ]
