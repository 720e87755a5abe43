"""The user's station list."""

import csv
from pathlib import Path

from .stations import Station, StationList


def read_stations(path: Path) -> StationList:
    with path.open() as file:
        return StationList(
            Station(
                row["station"],
                float(row["x"]),
                float(row["y"]),
                float(row["z"]),
                float(row["sensitivity"]) if row.get("sensitivity") else None,
                underground=row.get("underground") != "false",
            )
            for row in csv.DictReader(file)
        )
