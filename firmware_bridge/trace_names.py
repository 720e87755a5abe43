"""Names for the traces of a file whose headers lack them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.streams import StreamId

_RECORDERS_FORMATS = ("SEG2", "SEGY", "SU")
"""They hold a recorder's inputs in order, and name none."""
_PACKING = re.compile(r"\.(gz|bz2)$", re.IGNORECASE)
_ENDS_IN_CHANNEL = re.compile(
    r"(.+?)[._-]+((?-i:[A-Z][HLNP])?[ZNE]|EW|NS|UD)(\.\w+)?", re.IGNORECASE
)


def completed(
    recorded: Sequence[tuple[StreamId, int, int]], path: Path, file_format: str
) -> Iterator[StreamId]:
    """For each trace's stream, start and end. `MG1.Z.sac` has the station MG1 and the channel Z."""
    name = _PACKING.sub("", path.name)
    split = _ENDS_IN_CHANNEL.fullmatch(name)
    stem, channel = (split[1], split[2]) if split else (Path(name).stem, "")
    numbered = file_format in _RECORDERS_FORMATS and len(recorded) > 1
    seen: Counter[tuple[StreamId, int]] = Counter()
    record_ns = (0, 0)
    for stream, start_ns, end_ns in recorded:
        # A recorder's next record comes after the last one has ended.
        if not (numbered and start_ns < record_ns[1] and end_ns > record_ns[0]):
            record_ns = start_ns, end_ns
        seen[stream, record_ns[0]] += 1
        number = seen[stream, record_ns[0]]
        station = str(number) if numbered else stem if number == 1 else f"{stem}-{number}"
        yield replace(stream, station=stream.station or station, channel=stream.channel or channel)
