import csv
import io
from pathlib import Path

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from minequake.core.tables import Column, CsvWriter, read_table


def written(header, *rows):
    file = io.StringIO()
    writer = CsvWriter(file, header)
    for row in rows:
        writer.write(row)
    return file.getvalue()


def test_formulas_become_text_and_numbers_stay_numbers():
    row = ["=cmd()", "@A1", "-1+2", " +x", -1.5, "-2.50", np.float64(-3), None, np.nan, 'a,"b"']
    assert list(csv.reader(io.StringIO(written(["h"], row))))[1] == [
        *("'=cmd()", "'@A1", "'-1+2", "' +x", "-1.5", "-2.50", "-3.0", "", "", 'a,"b"')
    ]


@given(st.text("=+-@#/'\",; a1é", min_size=1).filter(lambda text: text == text.strip()))
@example("'=1")
@example('="007"')
@example("total")
def test_our_reader_gets_the_original_back(name):
    content = written(["name", "x"], [name, -1], ["B", 2]).encode()
    table = read_table(Path("t"), [Column("name", "text"), Column("x", "number")], content=content)
    assert table.texts("name") == [name, "B"]
