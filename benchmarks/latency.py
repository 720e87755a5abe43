"""How long an event takes to reach the hub's API, by kind of instrument. All simulated.

Real daemons run in real time, so this needs an otherwise idle machine. No instrument can send an
event's samples before its origin, so the time from the origin is an upper bound on the time from
the last bytes that the location needed.
"""

import argparse
import threading
from typing import get_args

import numpy as np

from minequake.hil.scenario import InstrumentKind, Scenario
from minequake.hil.trial import run_trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=get_args(InstrumentKind))
    parser.add_argument("--seconds", type=float, default=40)
    arguments = parser.parse_args()
    events = {"per_minute": 27, "regular": True, "min_mw": -0.2, "start_s": 7}
    for kind in arguments.kinds:
        scenario = Scenario(duration_s=arguments.seconds, instruments=[kind], events=events)
        score = run_trial(scenario, threading.Event(), lambda _: None)
        median, slow = np.quantile(score.latencies_s, (0.5, 0.9))
        print(
            f"{kind:9} {score.found} of {score.true} found, {score.false} false; "
            f"from the origin: median {median:.2f} s, 90% within {slow:.2f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
