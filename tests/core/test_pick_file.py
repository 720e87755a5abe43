import io

import pytest

from minequake.core.errors import InputError
from minequake.core.pick_file import read_picks, write_picks
from minequake.core.picks import Pick

TIME, TIME_NS = "2010-12-04T00:37:10.691341Z", 1_291_423_030_691_341_000


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "picks.csv").write_text(text, encoding="utf-8")
        return read_picks(tmp_path / "picks.csv")

    return read


def test_written_picks_read_back(read):
    picks = [Pick("=cmd()", "P", TIME_NS, 0.5), Pick("007", "S", TIME_NS)]
    file = io.StringIO()
    write_picks(picks, file)
    assert file.getvalue() == (
        f"station,phase,time,probability\n'=cmd(),P,{TIME},0.5\n007,S,{TIME},\n"
    )
    assert read(file.getvalue()) == picks


def test_phase_spellings(read):
    rows = "".join(f"A,{label},{TIME}\n" for label in ("p", "Pg", "IP", "s", "SG", "S-wave"))
    assert [pick.phase for pick in read("station,phase,time\n" + rows)] == list("PPPSSS")


def test_no_phase_column_and_percent(read):
    assert read(f"sta,arrival_time,prob (%)\nA,{TIME},50") == [Pick("A", "P", TIME_NS, 0.5)]


def test_no_picks(read):
    assert read("station,phase,time,probability\n") == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"A,P,{TIME},\nA,Lg,{TIME},", "line 3: the phase is 'Lg'"),
        (f"A,P,{TIME},95", "line 2: the probability is 95"),
        ("A,P,45322.573,", "may be seconds, or days"),
        ("A,P,soon,", "line 2, column 'time'"),
        ("A,P,2010-12-04 00:37,\n" * 4, "no time has seconds"),
    ],
)
def test_refusals(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("station,phase,time,probability\n" + rows)


def test_times_in_whole_seconds_are_refused(read):
    rows = "".join(f"S{n},P,2010-12-04,00:37:10,{n}50\n" for n in range(4))
    with pytest.raises(InputError, match="no time has a fraction of a second"):
        read("station,phase,date,time,ms\n" + rows)
