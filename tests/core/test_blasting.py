from zoneinfo import ZoneInfo

import pytest

from minequake.core.blasting import Blasting, LoggedBlast, read_blast_log
from minequake.core.errors import InputError
from minequake.core.tables import parse_time

WARSAW = ZoneInfo("Europe/Warsaw")


def read(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    return read_blast_log(tmp_path / "log.csv", WARSAW)


def test_a_log_as_a_shotfirer_keeps_it(tmp_path):
    text = (
        "Date;Time;Heading;Easting;Northing\n14.07.2024;06:05;7 East;10,5;20\n13.01.2024;18:00;;;"
    )
    assert read(tmp_path, text) == (
        LoggedBlast(parse_time("2024-01-13T17:00")),
        LoggedBlast(parse_time("2024-07-14T04:05"), 10.5, 20, None, "7 East"),
    )
    assert read(tmp_path, "time,x,y\n") == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [("time,x,y\n2024-01-01 06:00,5,", "line 2: only one"), ("date\n2024-01-01", "midnight")],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_hours_are_local_and_may_cross_midnight():
    blasting = Blasting(hours=["23:30 - 0:15"])
    times = ("21:29", "21:30", "22:14", "22:15")
    inside = [blasting.in_hours(parse_time(f"2024-07-01T{time}"), WARSAW) for time in times]
    assert inside == [False, True, True, False]
    with pytest.raises(ValueError, match="times of day"):
        Blasting(hours="6 to 7")


def test_a_length_with_no_unit_beside_feet_is_refused(tmp_path):
    with pytest.raises(InputError, match="'z' has no unit"):
        read(tmp_path, "time,x (ft),y (ft),z\n2024-01-13 18:00,1,2,3")
