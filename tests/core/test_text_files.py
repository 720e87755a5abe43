import pytest
from hypothesis import given
from hypothesis import strategies as st

from minequake.core.errors import InputError
from minequake.core.text_files import decode_text, read_text

UNICODE = ["utf-8", "utf-8-sig"] + [f"utf-{n}{end}" for n in (16, 32) for end in ("", "-le", "-be")]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Süd 台站") for encoding in UNICODE),
        ("cp1252", "Süd"),
        ("cp1252", "Château d'Été, Größe 5°"),
        ("cp1250", "Ściana wydobywcza, pokład węgla, głębokość"),
        ("cp1251", "Шахта Северная"),
        ("gbk", "红阳煤矿"),
        ("gbk", "北风井"),
        ("cp949", "장성광업소"),
        ("cp949", "관측점"),
        ("cp932", "ひしかり鉱山の観測点です"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, name, line_end):
    text = f"station,x\n{name},1\n"
    (tmp_path / "f").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f", max_bytes=1000) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        (b"x" * 101, "larger than the limit"),
        ("é,ü,ö\n".encode() + b"a\xff", "line 2: a byte here is not UTF-8"),
        ("ab\ncd".encode("utf-16")[:-1], "line 2: a byte here is not UTF-16"),
    ],
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "f", max_bytes=100)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent", max_bytes=100)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, max_bytes=100)


@given(st.binary(max_size=60))
def test_any_bytes_give_clean_text_or_name_the_file(content):
    try:
        assert not {"\r", "\0"} & set(decode_text(content, "some.csv"))
    except InputError as error:
        assert str(error).startswith("some.csv")
