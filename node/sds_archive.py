"""Day files in SeisComP's SDS layout, kept under a size by deleting the oldest day."""

import os
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from ..core.streams import StreamId
from ..core.times import to_datetime
from .mseed_records import RECORD_BYTES

_DAY_FILE = re.compile(r"[^.]*\.[^.]+\.[^.]*\.[^.]*\.D\.(\d{4}\.\d{3})")


class ArchiveFull(OSError):
    pass


class SdsArchive:
    """Files that are not named as SDS names them are neither counted nor touched."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._folder, self._most_bytes = folder, most_bytes
        self._bytes_of_day: Counter[str] = Counter()
        for path, day in self._day_files():
            with suppress(OSError):
                self._bytes_of_day[day] += path.stat().st_size

    def append(self, stream: StreamId, time_ns: int, records: bytes) -> None:
        """Raises `OSError`."""
        day = to_datetime(time_ns).strftime("%Y.%j")
        self._make_room(len(records), day)
        folder = self._folder / day[:4] / stream.network / stream.station / f"{stream.channel}.D"
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / f"{stream}.D.{day}").open("ab") as file:
            # Half a record, left by a power cut or a full disk, would spoil all that follow.
            if torn := file.tell() % RECORD_BYTES:
                os.ftruncate(file.fileno(), file.tell() - torn)
            file.write(records)
        self._bytes_of_day[day] += len(records)

    def _make_room(self, wanted: int, today: str) -> None:
        while self._bytes_of_day.total() + wanted > self._most_bytes:
            # A day in the future was dated by a wrong clock, and goes last.
            oldest = min(self._bytes_of_day.keys() - {today}, default=None)
            if oldest is None or (oldest > today and len(self._bytes_of_day) < 3):
                raise ArchiveFull("one day's samples fill it. Raise `max_gb`")
            for path, day in self._day_files(oldest[:4]):
                if day == oldest:
                    path.unlink(missing_ok=True)
            del self._bytes_of_day[oldest]

    def _day_files(self, year: str = "[0-9]" * 4) -> list[tuple[Path, str]]:
        paths = self._folder.glob(f"{year}/*/*/*.D/*")
        return [(path, match[1]) for path in paths if (match := _DAY_FILE.fullmatch(path.name))]
