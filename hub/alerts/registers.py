"""What the mine's control system reads. Zero is always the cautious value."""

import binascii
from collections.abc import Sequence

from ...core.hazard_settings import UNKNOWN
from ...core.site import SiteSettings
from ..hazard.states import ZoneState

REGISTER_COUNT = 300
HEARTBEAT, FRESH, MONITORING, HIGHEST, UNKNOWN_ZONES, NO_OPEN_ALARM, OPEN_ALARMS = range(7)
ZONES, ZONE_LIST, REAL_DATA = range(7, 10)
FIRST_STATE, FIRST_LEVEL = 100, 200


def blank_registers(site: SiteSettings) -> list[int]:
    """Before the first look at the catalog."""
    names = [zone.name for zone in site.hazard.all_zones]
    values = [0] * REGISTER_COUNT
    values[ZONES] = values[UNKNOWN_ZONES] = len(names)
    values[ZONE_LIST] = binascii.crc_hqx("\n".join(names).encode(), 0)
    values[REAL_DATA] = int(not site.simulated)
    return values


def fresh_registers(
    site: SiteSettings, states: Sequence[ZoneState], monitoring: bool, open_alarms: int, beat: int
) -> list[int]:
    values = blank_registers(site)
    values[HEARTBEAT], values[FRESH], values[MONITORING] = beat % 65_536, 1, int(monitoring)
    values[NO_OPEN_ALARM], values[OPEN_ALARMS] = int(not open_alarms), min(open_alarms, 65_535)
    for row, state in enumerate(states):
        values[FIRST_STATE + row] = state.level * (monitoring and state.state != UNKNOWN)
        values[FIRST_LEVEL + row] = state.level
    return _summed_up(values)


def stale_registers(last: Sequence[int]) -> list[int]:
    """The heartbeat stands still and every state is unknown. A raised level is kept."""
    values = list(last)
    values[FRESH] = values[MONITORING] = values[NO_OPEN_ALARM] = 0
    values[FIRST_STATE:FIRST_LEVEL] = [0] * (FIRST_LEVEL - FIRST_STATE)
    return _summed_up(values)


def _summed_up(values: list[int]) -> list[int]:
    unknown = [row for row in range(values[ZONES]) if not values[FIRST_STATE + row]]
    for row in unknown:
        values[FIRST_LEVEL + row] *= values[FIRST_LEVEL + row] > 1
    highest = max(values[FIRST_LEVEL:])
    values[HIGHEST] = 0 if unknown and highest == 1 else highest
    values[UNKNOWN_ZONES] = len(unknown)
    return values
