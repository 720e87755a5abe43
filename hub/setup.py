"""A hub's file, its site file and its station list, as they stood when it started."""

import logging
from dataclasses import dataclass
from pathlib import Path

from ..core.edited_table import stamp_of
from ..core.errors import InputError
from ..core.settings import load_settings
from ..core.site import Site, load_without_blasts
from ..core.snapshot import Snapshot
from .settings import HubSettings

_log = logging.getLogger(__name__)

_SPOILT = (
    "The hub's settings or stations have been changed, and can't be read: see its log. It runs on "
    "as it was started, but can't start again until they are mended."
)


@dataclass(frozen=True, eq=False)
class Setup:
    path: Path
    settings: HubSettings
    site: Site
    files: Snapshot
    """For the hub's children, so that one started anew after an edit still agrees with the rest."""


def load_setup(path: Path, files: Snapshot) -> Setup:
    """Raises `InputError`."""
    settings = load_settings(path, HubSettings, files.read_bytes)
    return Setup(path, settings, load_without_blasts(settings.site, files.read_bytes), files)


class SetupWatch:
    """Tells of an edit while someone is there to mend it, and not after the next power cut."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._paths = setup, set(setup.files.paths)
        self._seen = self._tried = self._stamps()
        self.problem = ""

    def refresh_once_settled(self) -> bool:
        """As for an `EditedTable`."""
        before, self._seen = self._seen, self._stamps()
        if self._seen != before or self._seen == self._tried:
            return False
        self._tried, files = self._seen, Snapshot()
        try:
            load_setup(self._setup.path, files)
        except Exception as error:
            # The cause may quote a password, so the page does not show it.
            _log.error("%s", error, exc_info=not isinstance(error, InputError))
            self.problem = _SPOILT
        else:
            names = ", ".join(path.name for path in files.changed_since(self._setup.files))
            self.problem = names and f"Changed since the hub started: {names}. Restart it."
        self._paths.update(files.paths)
        return True

    def _stamps(self) -> dict[Path, tuple[int, int, int]]:
        return {path: stamp_of(path) for path in self._paths}
