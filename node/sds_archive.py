"""Day files in SeisComP's SDS layout, kept under a size by deleting the oldest day."""

import os
from pathlib import Path

from ..core.streams import StreamId
from ..core.times import to_datetime
from ..firmware_bridge.capped_folder import CappedFolder
from .mseed_records import RECORD_BYTES

_DAY_FILE = r"^\d{4}/.*/[^./]*\.[^.]+\.[^.]*\.[^.]*\.D\.(\d{4}\.\d{3})$"


class SdsArchive:
    """Files that are not named as SDS names them are neither counted nor touched."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._folder = folder
        self._cap = CappedFolder(folder, most_bytes, "max_gb", "*/*/*/*.D/*.D.{}", _DAY_FILE)

    def append(self, stream: StreamId, time_ns: int, records: bytes) -> None:
        """Raises `OSError`."""
        day = to_datetime(time_ns).strftime("%Y.%j")
        folder = self._folder / day[:4] / stream.network / stream.station / f"{stream.channel}.D"
        with self._cap.room_for(len(records), day):
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / f"{stream}.D.{day}").open("ab") as file:
                # Half a record, left by a power cut or a full disk, would spoil all that follow.
                if torn := file.tell() % RECORD_BYTES:
                    os.ftruncate(file.fileno(), file.tell() - torn)
                file.write(records)
