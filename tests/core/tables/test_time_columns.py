from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.tables import Column, parse_time, read_table
from minequake.core.times import from_datetime

MOMENT_NS = 1_706_708_707_250_000_000  # 2024-01-31T13:45:07.25Z


def times(text, **options):
    table = read_table(Path("t"), [Column("time", "time")], content=text.encode(), **options)
    return table.times_ns("time").tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T13:45:07.25Z",
        "2024-01-31 13:45:07,250",
        "2024-01-31T21:45:07.25+08:00",
        "2024-01-31 10:15:07.25 -0330",
        "2024/1/31 13:45:07.25 UTC",
        "31.01.2024 13:45:07.25",
        "31/01/2024 13:45:07.25",
        "1/31/2024 1:45:07.25 PM",
        "31-Jan-24 13:45:07.25",
        "Wed, January 31st, 2024 13:45:07.25",
        "2024年1月31日 13:45:07.25",
        "2024-031T13:45:07.25Z",
        "2024,031,13:45:07.25",
        "2024:031:13:45:07.25",
        "2024.031 13:45:07.25",
        "20240131T134507.25Z",
        "20240131134507.25",
        "1706708707.25",
        "1706708707250",
    ],
)
def test_spellings(text):
    assert parse_time(text) == MOMENT_NS
    assert times(f"id;time\n1;{text}") == [MOMENT_NS]


def test_nanoseconds_and_second_60():
    assert parse_time("1970-01-01T00:00:01.0000000019Z") == 1_000_000_001
    assert times("time\n2016-12-31T23:59:60.5Z") == [1_483_228_800_500_000_000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01/02/2024 10:00", "day or its month first"),
        ("19/04/20", "two digits"),
        ("2023-366 10:00", "no day 366"),
        ("2024-000", "no day 0"),
        ("2024.031", "decimal year"),
        ("2023-02-29T00:00:00", "no day 29"),
        ("2024-01-31T25:00:00", "not a time of day"),
        ("2024-01-31T13:45:0", "not a date and time"),
        ("2024-01-31 13:45:07 CST", "Give the offset"),
        ("9999-01-01", "outside the years"),
        ("37:10.7", "not a date and time"),
        ("13:45:07", "no date"),
        ("12.5", "not a date and time"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_time(text)
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        times(f"time\n{text}")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time\n2024-01-31,13:45:07.25",
        "date time\n2024-01-31 13:45:07.25",
        "id time\n1 2024-01-31 13:45:07.25",
        "date,time\n2024-01-31,2024-01-31T13:45:07.25",
        "year,month,day,hour,min,sec\n2024,1,31,13,45,7.25",
        "year,month,day,hour,min,sec,msec\n2024,1,31,13,45,7,250",
        "date,hour,minute,second\n2024-01-31,13,45,7.25",
        "date,hour,minute,second,msec\n2024-01-31,13,45,7,250",
        "YR,MO,DY,HR,MI,SC\n2024,1,31,13,45,7.25",
        "Data,Hour\n2024-01-31,13:45:07.25",
        "time\n739282.5730005787",
        "Year,Month,Day,Time\n2024,1,31,13:45:07.25",
        "Year,Month,Day,Time (UTC+8)\n24,Jan,31,21:45:07.25",
        "yr,mo,dy,time\n2024,1,31,134507.25",
        "time\n45322.57300057871",
        "id;time (UTC+8)\n1;45322,90633391204",
        "Date,Time\n45322,0.5730005787037037",
        "Date,Time\n45322,13:45:07.25",
        "Time (UTC+8)\n2024-01-31 21:45:07.25",
        "time_utc\n2024-01-31 13:45:07.25",
        "date,time,AM/PM\n2024-01-31,1:45:07.25,PM",
        "date,time,sec\n2024-01-31,13:45,7.25",
        "time;Seconds;am_pm\n31.01.2024 01:45;7,25;pm",
        "time,second\n2024-01-31 13:45:07.25,7",
    ],
)
def test_layouts(text):
    assert times(text) == [MOMENT_NS]


@pytest.mark.parametrize("text", ["year,month,day,hr,min\n2024,1,31,", "date,hr,min\n2024-01-31,"])
def test_a_time_needs_no_seconds(text):
    assert times(f"{text}13,45") == [MOMENT_NS - 7_250_000_000]


@pytest.mark.parametrize(
    "text",
    ["time (s)\n45322.5", "time\n60340.5", "time\n45322.5\n12.5", "date,time_s\n2024-01-31,0.5"],
)
def test_seconds_and_julian_dates_are_not_taken_for_a_spreadsheets_days(text):
    with pytest.raises(InputError, match="not a date and time"):
        times(text)


def test_order_of_day_and_month():
    february, january = parse_time("2024-02-01"), parse_time("2024-01-02")
    assert times("time\n01/02/2024\n13/02/2024")[0] == february
    assert times("time\n01/02/2024\n01/13/2024")[0] == january
    assert times("time\n01/02/24", day_first=False) == [january]
    assert times("Date (dd/mm/yyyy)\n01/02/2024") == [february]
    with pytest.raises(InputError, match=r"line 3.*another order"):
        times("time\n13/02/2024\n02/14/2024")


def test_zones():
    denver = ZoneInfo("America/Denver")
    text = "time\n2024-01-31 06:45:07.25\n2024-01-31T13:45:07.25Z\n2024-07-01 00:00:00"
    assert times(text, zone=denver) == [MOMENT_NS, MOMENT_NS, parse_time("2024-07-01T06:00Z")]
    assert times("time (UTC)\n2024-01-31 13:45:07.25", zone=denver) == [MOMENT_NS]
    with pytest.raises(InputError, match="twice or never"):
        times("time\n2024-11-03 01:30:00", zone=denver)
    for remark in ("local", "MST"):
        with pytest.raises(InputError, match="time zone"):
            times(f"time ({remark})\n2024-01-31 06:45:07")


def test_caller_names_the_parts():
    text = "shift day,clock,time\n2024-01-31,13:45:07.25,5"
    assert times(text, headers={"time": ["shift day", "clock"]}) == [MOMENT_NS]


@given(
    st.datetimes(datetime.fromisoformat("1950-01-01"), datetime.fromisoformat("2150-01-01")),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d %b %Y %I:%M:%S.%f %p", "%d.%m.%Y %H:%M:%S.%f"]),
)
def test_agrees_with_the_standard_library(moment, form):
    assert times(f"id;time\n1;{moment:{form}}") == [from_datetime(moment.replace(tzinfo=UTC))]


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTC+8 hh:mm:ss)\n2024-01-31 21:45:07.25",
        "Time (GMT+8 h)\n2024-01-31 21:45:07.25",
        "Time (UTC; hh:mm:ss)\n2024-01-31 13:45:07.25",
        "year,month,day,hour (UTC+8),minute,second (s)\n2024,1,31,21,45,7.25",
        "UTC date,time\n2024-01-31,13:45:07.25",
    ],
)
@pytest.mark.parametrize("zone", [None, ZoneInfo("America/Denver")])
def test_a_zone_counts_wherever_a_header_states_it(text, zone):
    assert times(text, zone=zone) == [MOMENT_NS]


@pytest.mark.parametrize("header", ["Time UTC+8", "gmt+08:00_time"])
def test_a_named_header_keeps_its_offset(header):
    assert times(f"{header}\n2024-01-31 21:45:07.25", headers={"time": header}) == [MOMENT_NS]


@pytest.mark.parametrize("remark", ["hh:mm:ss AWST", "UTC+5.5 hh:mm", "UTC+1/UTC+2"])
def test_a_format_does_not_hide_an_unknown_zone(remark):
    with pytest.raises(InputError, match="time zone"):
        times(f"Time ({remark})\n2024-01-31 21:45:07.25")


@pytest.mark.parametrize(
    "text",
    [
        "time (yy.mm.dd hh:mm:ss)\n24.01.31 13:45:07.25",
        "date (YY/MM/DD),time\n24/01/31,13:45:07.25",
        "date,time\n2024-01-31,1900-01-01 13:45:07.25",
        "date,time\n2024-01-31 00:00:00,1899-12-30T13:45:07.25",
        "year,month,day,time\n2024,1,31,1970-01-01 13:45:07.25",
    ],
)
def test_a_year_that_comes_first_and_a_clock_with_a_dummy_date(text):
    assert times(text) == [MOMENT_NS]
