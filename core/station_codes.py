"""Station codes as users' files give them."""

import re
from collections import defaultdict
from collections.abc import Sequence

from .tables import Column, Table

STATION = Column(
    "station",
    "text",
    synonyms=("station code", "sta", "stn", "sta code", "台站"),
    fallbacks=(
        *("code", "station name", "station id", "station no", "station number", "name"),
        *("sensor name", "sensor id", "site name", "site id", "site", "id", "sensor"),
    ),
)
_LONGEST_CODE = 200


def check_codes(table: Table) -> list[str]:
    """The table's station codes. 1107.0 is 1107, as it was before a program made it a number."""
    codes = table.texts("station")
    mended = {}
    for code in dict.fromkeys(codes):
        if len(code) > _LONGEST_CODE or re.search(r"[\x00-\x1f\x7f-\x9f]", code):
            raise table.error(
                codes.index(code),
                f"{code[:40]!r} is no station code. "
                f"Give at most {_LONGEST_CODE} characters, with no tab or line break.",
            )
        mended[code] = code.removesuffix(".0")
    # Among codes such as 3.0 and 3.1, the decimal is meant.
    if all(re.fullmatch(r"\d+", code) for code in mended.values()):
        return [mended[code] for code in codes]
    return codes


def distinct_codes(sensors: Sequence[tuple[str, str, str]]) -> list[str]:
    """A code for each (network, station, location), with only the parts that tell it apart."""
    namesakes = defaultdict(list)
    for network, station, location in sensors:
        namesakes[station].append((network, location))
    differ = {
        station: [len(set(part)) > 1 for part in zip(*parts, strict=True)]
        for station, parts in namesakes.items()
    }
    codes = []
    for network, station, location in sensors:
        by_network, by_location = differ[station]
        parts = (network if by_network else "", station, location if by_location else "")
        codes.append(".".join(filter(None, parts)))
    return codes
