"""Where every alarm is raised: stored, and queued for its targets in the same transaction."""

import logging
import socket
from collections.abc import Sequence

from ...core.site import SiteSettings
from ...core.times import to_datetime
from .outbox import Message
from .settings import AlarmKind, AlarmSettings, Topic
from .store import Alarm, AlarmStore

_log = logging.getLogger(__name__)


def hub_name(settings: AlarmSettings) -> str:
    return settings.hub or socket.gethostname()


class Desk:
    def __init__(self, site: SiteSettings, settings: AlarmSettings, store: AlarmStore) -> None:
        self.site, self.settings, self.store = site, settings, store
        self.hub = hub_name(settings)

    def clock(self, time_ns: int) -> str:
        return f"{to_datetime(time_ns).astimezone(self.site.time_zone):%Y-%m-%d %H:%M:%S %Z}"

    def raise_alarm(
        self,
        cause: str,
        kind: AlarmKind,
        title: str,
        lines: Sequence[str],
        *,
        rank: int,
        time_ns: int,
        now_ns: int,
        zone: str | None = None,
        event_id: int | None = None,
    ) -> Alarm | None:
        """None if this cause has had its alarm. `rank` is as for `Message`."""
        text = "\n".join(filter(None, lines))
        alarm = self.store.add(cause, kind, self.hub, time_ns, now_ns, title, text, zone, event_id)
        if alarm:
            _log.warning("Alarm %d of the hub %s: %s", alarm.id, self.hub, title)
            self.tell(kind, title, f"{text}\nAlarm {alarm.id}.", rank, now_ns)
        return alarm

    def tell(
        self,
        topic: Topic,
        title: str,
        text: str,
        rank: int,
        now_ns: int,
        attachment: str | None = None,
    ) -> None:
        """Send news that is no new alarm."""
        message = Message(topic, rank, now_ns, title, text, attachment)
        self.store.outbox.add(message, self.settings.targets)
