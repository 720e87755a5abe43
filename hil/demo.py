"""A busy simulated mine to look at."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

from .rig import Stopped, running_rig
from .scenario import EventSettings, MineSettings, Scenario
from .scratch import scratch_folder

DEMO = Scenario(
    instruments=("command", "gcf"),
    # The face moves a day's advance in two minutes, so that the map shows it.
    mine=MineSettings(advance_m_per_day=6000),
    events=EventSettings(per_minute=15, regular=True, min_mw=-0.2),
)


def run_demo(
    port: int, duration_s: float | None, stop: threading.Event, on_ready: Callable[[str], None]
) -> None:
    """Run until stopped, or for `duration_s` after `on_ready` is given the page's address."""
    with (
        suppress(Stopped),
        scratch_folder() as folder,
        running_rig(DEMO, folder, web_port=port, stop=stop) as rig,
    ):
        on_ready(rig.hub.url)
        rig.feed(math.inf if duration_s is None else rig.time_s + duration_s)
