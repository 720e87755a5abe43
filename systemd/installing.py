"""Putting the units on this machine, with the user that they run as."""

import logging
import os
import pwd
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import InputError
from .units import Units

SYSTEM_FOLDER = Path("/etc/systemd/system")
_USER = "minequake"
_OWN_NAMES = (
    *("*.db", "*.db-wal", "*.db-shm", ".*.lock", ".*.bookmark", "backup-*Z"),
    *("event-waveforms", "fibre-data", "last-good", "reports", "set-aside"),
)

_log = logging.getLogger(__name__)


def write_units(units: Units, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in units.files.items():
        (folder / name).write_text(text, encoding="utf-8")


def install_units(units: Units) -> None:
    """Needs root. Running it again takes up changed settings, and restarts the daemon."""
    if not Path("/run/systemd/system").is_dir():
        raise InputError("systemd is not running here. To only write the units, give --out.")
    for folder in units.writable:
        if folder.resolve() == units.settings_folder:
            raise InputError(
                f"The daemon would write to {folder}, beside its own settings. Point `spool` or "
                "`data` at a folder of its own, such as /var/lib/minequake."
            )
    try:
        write_units(units, SYSTEM_FOLDER)
    except PermissionError:
        raise InputError(f"{SYSTEM_FOLDER} can't be written. Run this with sudo.") from None
    try:
        pwd.getpwnam(_USER)
    except KeyError:
        _run("useradd", "--system", "--user-group", "--shell", "/usr/sbin/nologin", _USER)
    for folder in units.writable:
        folder.mkdir(parents=True, exist_ok=True)
    for path in (*units.writable, *units.secrets):
        shutil.chown(path, _USER, _USER)
    for folder in units.writable:
        _hand_over(folder, pwd.getpwnam(_USER))
    _run("systemctl", "daemon-reload")
    _run("systemctl", "enable", *units.enabled)
    _run("systemctl", "restart", *units.enabled)


def own_files(folder: Path) -> Iterator[Path]:
    """What earlier commands have left in it. The rest may be somebody else's, as may a link's."""
    for path in (each for name in _OWN_NAMES for each in folder.glob(name)):
        yield path
        for parent, folders, files in () if path.is_symlink() else os.walk(path):
            yield from (Path(parent, name) for name in (*folders, *files))


def _hand_over(folder: Path, user: pwd.struct_passwd) -> None:
    for path in own_files(folder):
        os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)
    others = (p for p in folder.iterdir() if p.lstat().st_uid != user.pw_uid)
    if other := next((path for path in others if path.name != "lost+found"), None):
        _log.warning(
            "%s is not the service's. If it must write there, run `chown -R %s: PATH` on it.",
            *(other, _USER),
        )


def _run(*command: str) -> None:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise InputError(f"`{' '.join(command)}` failed: {result.stderr.strip()}")
