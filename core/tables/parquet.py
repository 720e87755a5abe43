"""Parquet files, of which only the wanted columns are unpacked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .cells import Cells, Grid
from .columns import Column
from .layout import with_time_parts

_MAX_ROWS = 50_000_000


def read_parquet(content: bytes, name: str, columns: Sequence[Column]) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = with_time_parts(columns)
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        count = file.metadata.num_rows
        if count > _MAX_ROWS:
            raise InputError(f"{name}: more than the limit of {_MAX_ROWS:,} rows. Split it.")
        headers = file.schema_arrow.names
        grid = Grid(name, "row", headers, np.arange(1, count + 1), {})
        for index, header in enumerate(headers):
            if any(column.match(header) for column in columns):
                array = file.read([header], use_threads=False).column(headers[:index].count(header))
                grid.columns[index] = _cells(array)
                if getattr(array.type, "tz", None):
                    grid.units[index] = "UTC"
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{name}: not a readable parquet file ({cause}). Export it again."
        ) from None
    return grid


def _cells(array: Any) -> Cells:
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = array.type
    whole = pa.types.is_integer(kind) and not array.null_count
    if whole or pa.types.is_floating(kind) or pa.types.is_timestamp(kind):
        return np.asarray(array.to_numpy())
    texts: list[str] = pc.utf8_trim_whitespace(array.cast(pa.string()).fill_null("")).to_pylist()
    return texts
