"""Keeps a service's files its own when a command is run with sudo."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def give_to_owner_of(folder: Path, paths: Iterable[Path]) -> None:
    """Does nothing unless this process is root's."""
    if os.geteuid() == 0:
        owner = folder.stat()
        for path in paths:
            # Some file systems, such as FAT, have no owners.
            with suppress(PermissionError):
                os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
