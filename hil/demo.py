"""A busy simulated mine to look at."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .daemons import MORE_FOR_HUB, MORE_FOR_SITE
from .history import write_history
from .plans import write_plan, zone_settings
from .rig import Rig, Stopped, running_rig
from .scenario import EventSettings, MineSettings, Scenario
from .scratch import scratch_folder

DEMO = Scenario(
    instruments=("command", "gcf"),
    fibre_rate_hz=500,
    # The face moves a day's advance in two minutes, so that the map shows it.
    mine=MineSettings(advance_m_per_day=6000),
    events=EventSettings(per_minute=15, regular=True, min_mw=-0.2),
)
_LARGE_J = 1e6
_LOOK_EVERY_S = 0.5
_HISTORY_BY_S = 15.0


def run_demo(
    port: int, duration_s: float | None, stop: threading.Event, on_ready: Callable[[str], None]
) -> None:
    """Run until stopped, or for `duration_s` after `on_ready` is given the page's address."""
    with suppress(Stopped), scratch_folder() as folder:
        plan = write_plan(folder / "plan.dxf")
        (folder / MORE_FOR_HUB).write_text(f'plans = ["{plan.name}"]\n[alarms]\nhub = "demo"\n')
        (folder / MORE_FOR_SITE).write_text(zone_settings(_LARGE_J))
        with running_rig(DEMO, folder, web_port=port, stop=stop) as rig:
            on_ready(rig.hub.url)
            end_s = math.inf if duration_s is None else rig.time_s + duration_s
            _add_history(rig, folder.absolute() / "history.csv", end_s)
            rig.feed(end_s)


def _add_history(rig: Rig, path: Path, end_s: float) -> None:
    """After the first live event, which must not wait for it on a small machine."""
    while rig.time_s < min(end_s, _HISTORY_BY_S) and not rig.hub.events(1):
        rig.feed(min(end_s, rig.time_s + _LOOK_EVERY_S))
    if rig.time_s < end_s:
        write_history(path, DEMO, rig.mine.start_ns)
        rig.daemons.import_catalog(path)
