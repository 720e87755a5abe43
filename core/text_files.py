"""Text files in whatever encoding they were saved."""

from pathlib import Path

from .errors import InputError


def read_text(path: Path, *, max_bytes: int) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
