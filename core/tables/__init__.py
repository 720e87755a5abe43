"""One tolerant reader for every table that a user gives us, and one writer for ours."""

from .columns import Column
from .reader import read_table
from .table import Table
from .time_text import parse_time
from .units import ENERGY, FRACTION, LENGTH
from .writer import CsvWriter

__all__ = [
    "ENERGY",
    "FRACTION",
    "LENGTH",
    "Column",
    "CsvWriter",
    "Table",
    "parse_time",
    "read_table",
]
