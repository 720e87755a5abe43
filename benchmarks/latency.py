"""How long an event takes to reach the hub's API, by kind of instrument. All simulated.

Real daemons run in real time, so this needs an otherwise idle machine. The last needed bytes are
those that bring the first 20 ms of a clear P to a sixth station, the fewest from which a hub makes
an event. Whatever a node or hub waits for after them counts against it.
"""

import argparse
import os
from typing import get_args

from minequake.hil.scenario import InstrumentKind, Scenario
from minequake.hil.trial import run_trial
from minequake.hil.wiring import wired_mine

# At 27 a minute, events fall at every phase of the instruments' blocks.
EVENTS = {"per_minute": 27, "regular": True, "min_mw": -0.2, "start_s": 7}
ROW = (
    "{found} of {true} found, {false} false; median and 90% from the last needed bytes: "
    "{median_latency_from_bytes_s} s, {p90_latency_from_bytes_s} s; "
    "from the origin: {median_latency_s} s, {p90_latency_s} s; longest stall {longest_stall_s} s"
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=get_args(InstrumentKind))
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    for kind in arguments.kinds:
        scenario = Scenario(duration_s=arguments.seconds, instruments=[kind], events=EVENTS)
        figures = run_trial(wired_mine(scenario)).figures
        print(f"{kind:9} {ROW.format_map(figures)}; load {os.getloadavg()[0]:.1f}", flush=True)


if __name__ == "__main__":
    main()
