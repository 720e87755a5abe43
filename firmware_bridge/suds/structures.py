"""The layouts of PC-SUDS structures. A file is a run of tag, structure and data, little-endian."""

from enum import IntEnum
from struct import Struct

NO_NUMBER = -32_767
NO_TIME = -2_147_472_000
NO_LETTER = b"_"
SYNC = b"S6"
"""Starts every tag. The 6 means a PC's byte order."""


class Type(IntEnum):
    STATIONCOMP = 5
    MUXDATA = 6
    DESCRIPTRACE = 7
    FEATURE = 10
    ORIGIN = 14
    COMMENT = 20
    TIMECORRECTION = 30


TAG = Struct("<2shii")
"""Sync, type, the structure's length and the data's length."""
IDENTITY = Struct("<4s5sch")
STATIONCOMP = Struct("<12shhddf4sh6sfffhhiff")
SENSOR_AT = 43
"""The offset in a STATIONCOMP of its kind of sensor, which is `t` for a time code."""
MUXDATA = Struct("<4sdhhfcchii")
DESCRIPTRACE = Struct("<12sdhcchhiffffidf")
FEATURE = Struct("<12shcchcccchdffihh")
ORIGIN = Struct("<ih6sidddffff6shf8hfffi")
COMMENT = Struct("<4h")
TIMECORRECTION = Struct("<12sdfccih")

SAMPLE_TYPES = {
    **dict.fromkeys((b"s", b"u", b"r"), "<u2"),
    **dict.fromkeys((b"q", b"i"), "<i2"),
    **dict.fromkeys((b"2", b"l"), "<i4"),
    b"f": "<f4",
    b"d": "<f8",
}
