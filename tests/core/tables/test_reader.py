from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.tables import ENERGY, LENGTH, Column, parse_time, read_table

COLUMNS = (
    Column("name", "text"),
    Column("x", "number", ("easting",), units=LENGTH),
    Column("z", "number", ("elev",), units=LENGTH, required=False),
)
TIME = Column("time", "time")


def read(text, columns=COLUMNS, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return read_table(Path("t.csv"), columns, content=content, **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "name,x,z\n007,1234.5,-2\nB,7.25,3",
        "NAME ; Easting (m) ; Elev [m]\r007 ; 1.234,5 ; \u22122\rB;7,25;3\r",
        "sep=|\nname|x|z\n007|1 234.5|-2\nB|7.25|3",
        '"name", "x", "z"\n"007", "1,234.5", -2\nB,7.25,3',
        "name\tx\tz\t\t\n007\t1'234.5\t-2\t\t\n\t\t\t\t\nB\t7.25\t3\t\t",
        "# name x z\n007 1234.5 -2\nB     7.25  3",
        "name Easting (m) z\n007 1234.5 -2\nB 7.25 3",
        "Sensor list, 2024\n\n# name, x, z\nname,x,z\n,m,m\n007,1234.5,-2\n"
        '# a 6" hole\nname,x,z\nB,7.25,3\nTotal,1241.75,1\nExported by the survey office',
        'name,x,z,note\n="007",1234.5 m,-2,"two\nlines"\nB,7.25,3',
        "name,x_km,z\n007,1.2345,-2\nB,0.00725,3",
        "name,x,z\n,[km],\n007,1.2345,-2\nB,0.00725,3",
        "name,x,x,z\n007,1234.5,,-2\nB,7.25,,3",
        "name,x (m),x (ft),z\n007,1234.5,4050.2,-2\nB,7.25,23.8,3",
        "name,easting,elev,x,x\n007,1234.5,-2,0,1\nB,7.25,3,1,0",
        "| name | x | z |\n|---|---|---|\n| 007 | 1234.5 | -2 |\n| B | 7.25 | 3 |",
    ],
)
def test_files_as_people_save_them(text):
    table = read(text)
    assert table.texts("name") == ["007", "B"]
    assert table.numbers("x") == pytest.approx([1234.5, 7.25])
    assert table.numbers("z").tolist() == [-2, 3]


def test_says_where_values_came_from():
    table = read("A title\n\nname,Easting [ft]\n\nA,100")
    assert table.numbers("x") == pytest.approx([30.48])
    assert (table.fields["x"].headers, table.fields["x"].unit) == (("Easting [ft]",), "ft")
    assert table.place(0) == "line 5"
    assert "z" not in table and np.isnan(table.numbers("z")).all()


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("name;x\nA;1.234\nB;2.345,6", 1234),
        ("name;x\nA;1.234\nB;2.5", 1.234),
        ("name;x\nA;1,234\nB;0,500", 1.234),
        ("name;x;z\nA;1,234;2,5", 1.234),
        ("name;x;z\nA;1.234;2,5", 1234),
        ('name,x,z\nA,"1,234",2.5', 1234),
        ("name,x\nA,1.234", 1.234),
    ],
)
def test_decimal_mark_is_settled_by_other_cells(text, x):
    assert read(text).numbers("x")[0] == x


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;x\nA;1.234", "line 2, column 'x': '1.234' may be 1234 or a decimal"),
        ('name,x\nA,"1,234"', "may be 1234"),
        ("name,x\nA,1,5", "line 2: 3 cells under a header of 2"),
        ("name x z\nA 1", "line 2: 2 cells under a header of 3"),
        ("name,x\nA,1_0", "not a finite number"),
        ("name,x\nA,1e999", "infinite"),
        ("name,x\nA,1\nB,", "line 3, column 'x': no value"),
        ("name,x (deg)\nA,1", "unit 'deg' is unknown"),
        ("name,x,X\nA,1,2", "could each be 'x'"),
        ('name,x,note\nA,1,"deep\nB,2,\nC,3,"wet"', "line 2: a quote is opened"),
        ("A,1\nB,2", "no column 'name' among 'A', '1'"),
        ("", "empty"),
        (b"PK\x03\x04cut", "not a readable xlsx"),
        (b"PAR1cut", "not a readable parquet"),
        (b"\xd0\xcf\x11\xe0", "xls"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_names_that_begin_with_a_comment_mark(caplog):
    assert read("name,x\n#1,1\n#2,2").texts("name") == ["#1", "#2"]
    assert read("name,x\n#A,1\nB,2").texts("name") == ["B"]
    assert "left out as comments" in caplog.text


def test_bad_rows_can_be_counted():
    table = read("name,x\nA,1\nB,?\nC,3\n,4", skip_bad_rows=True)
    assert (table.texts("name"), table.numbers("x").tolist()) == (["A", "C"], [1, 3])
    assert (table.bad_row_count, table.place(1)) == (2, "line 4")
    assert "line 3" in table.bad_row_examples[0]
    with pytest.raises(InputError, match="line 2"):
        read("name,x\nB,?", skip_bad_rows=True)


def test_caller_names_a_column():
    table = read(
        "tag,x,pos_a,far_ft\nA,1,2,10", headers={"name": "TAG", "x": "pos_a", "z": "far_ft"}
    )
    assert (table.numbers("x")[0], table.numbers("z")[0]) == (2, pytest.approx(3.048))


def test_workbook(tmp_path):
    moment = "2010-12-04T00:37:10.691341"
    rows = [["Sensors"], [], ["Name", "x", "time"], [1107.0, 1.234, datetime.fromisoformat(moment)]]
    rows.append(["007", "2,5", moment])
    path = workbook(tmp_path / "t.xlsx", notes=[["hello"]], list=rows)
    table = read_table(path, (*COLUMNS, TIME))
    assert (table.texts("name"), table.numbers("x").tolist()) == (["1107", "007"], [1.234, 2.5])
    assert np.abs(table.times_ns("time") - parse_time(moment)).max() <= 1000
    assert "sheet 'list', row 4" in str(table.error(0, "wrong"))


def test_workbook_with_two_tables(tmp_path):
    path = workbook(tmp_path / "t.xlsx", a=[["name", "x"], ["A", 1]], b=[["name", "x"], ["B", 2]])
    with pytest.raises(InputError, match="sheet 'a' and sheet 'b'"):
        read_table(path, COLUMNS)
    assert read_table(path, COLUMNS, sheet="b").texts("name") == ["B"]


def test_parquet(tmp_path):
    times = pa.array([1_500_000_000_123_456_789, None], pa.timestamp("ns", "Asia/Shanghai"))
    pq.write_table(pa.table({"name": [7, 8], "x_km": [1.5, 2.0], "time": times}), tmp_path / "t")
    table = read_table(tmp_path / "t", (*COLUMNS, TIME), skip_bad_rows=True)
    assert (table.texts("name"), table.numbers("x").tolist()) == (["7"], [1500])
    assert table.times_ns("time").tolist() == [1_500_000_000_123_456_789]


@pytest.mark.parametrize(
    ("name", "rows", "time", "energy_j"),
    [
        ("elk_creek/2010-05_ims.parquet", 805, "2010-05-03T11:09:01.908", 5040),
        ("Catalog_Rodriguez-Pradilla2019_PhDThesis.csv", 10691, "2016-10-26T19:02", 19400),
    ],
)
def test_real_catalogs(data, name, rows, time, energy_j):
    energy = Column("energy", "number", ("energy total", "radiated energy"), units=ENERGY)
    table = read_table(data / "catalogs" / name, (TIME, energy))
    assert (len(table), table.times_ns("time")[0]) == (rows, parse_time(time))
    assert table.numbers("energy")[0] == energy_j


@given(st.lists(st.floats(-1e7, 1e7), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_in_any_locale(values, marks):
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    table = read("name;x\n" + "".join(f"A;{cell}\n" for cell in cells))
    assert table.numbers("x") == pytest.approx(values, abs=0.006)


@given(st.sampled_from(["", "name,x,time\n", "name x time\n"]), st.text('1.,;"# \n-:/xe'))
def test_any_text_reads_or_names_the_file(header, body):
    try:
        assert np.isfinite(read(header + body, (*COLUMNS, TIME)).numbers("x")).all()
    except InputError as error:
        assert str(error).startswith("t.csv")


@pytest.mark.parametrize("again", ["name,z,x", "name,x (ft),z", "id,name,x,z"])
def test_joined_tables_with_other_columns_are_refused(again):
    with pytest.raises(InputError, match="line 3: a second header"):
        read(f"name,x,z\nA,1,2\n{again}\nB,3,4", skip_bad_rows=True)


def test_a_legend_below_the_data_is_no_second_header():
    assert len(read("name,x,z\nA,1,2\nx,z,in metres", skip_bad_rows=True)) == 1


def test_units_count_below_a_header_in_another_language():
    table = read("name,x,z\nnazwa,wschód,wysokość\n,km,km\nA,1,2", skip_bad_rows=True)
    assert table.numbers("x").tolist() == [1000]


@pytest.mark.parametrize("units", [",10^3 m,km", ",10³ m,"])
def test_a_row_of_units_with_a_power_is_not_passed_over(units):
    with pytest.raises(InputError, match="is unknown"):
        read(f"name,x,z\n{units}\nA,1,2", skip_bad_rows=True)


def test_a_parquet_time_with_its_own_zone_ignores_the_headers(tmp_path):
    column = pa.array([10**9], pa.timestamp("s", tz="+08:00"))
    pq.write_table(pa.table({"time (UTC+8)": column}), tmp_path / "t.parquet")
    assert read_table(tmp_path / "t.parquet", [TIME]).times_ns("time").tolist() == [10**18]
