"""Text files in whatever encoding they were saved."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path
from typing import Protocol

from .errors import InputError

_log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5", "cp1254", "cp866"]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NOT_WESTERN = re.compile(
    r"[\ufffd¹¥£¿¯œŒ]\w|\w³\w|[^\x00-\x7f]{3}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])"
)
_CYRILLIC_WORD = re.compile("[\u0410-\u042f\u0401\u2116]*[\u0430-\u044f\u0451]*")
_PLAIN_HANGUL = re.compile(
    r"HANGUL SYLLABLE [GNDRMBSJCKTPH]?(?:A|AE|EO|E|YEO|O|WA|YO|U|WEO|YU|EU|I|YA|OE|WI|YI|YE)"
    r"(?:[GNLMB]|NG)?"
)
_SAMPLE_BYTES = 65_536


class Reader(Protocol):
    """`read_bytes`, or what stands in for it."""

    def __call__(self, path: Path, *, max_bytes: int) -> bytes: ...


def read_text(path: Path, *, max_bytes: int) -> str:
    """The file's text, with every line ended by a line feed. Raises `InputError`."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), path)


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    """The file's bytes. It is opened once, so it may be a pipe. Raises `InputError`."""
    content = bytearray()
    try:
        too_large = path.stat().st_size > max_bytes
        with path.open("rb") as file:
            while not too_large and (piece := file.read(1 << 20)):
                content += piece
                too_large = len(content) > max_bytes
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: {cause}. Check the path and its permissions.") from None
    if too_large:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. "
            "Check that it is the right file, or split it."
        )
    return bytes(content)


def decode_text(content: bytes, path: Path) -> str:
    """As `read_text`, for bytes already read from `path`."""
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        marked = content.startswith(tuple(mark for mark, _ in _MARKS))
        if not marked:
            _refuse_binary(content[:_SAMPLE_BYTES].decode("latin-1"), path)
        if marked or _is_mostly_utf8(content):
            line = content[: error.start].decode(error.encoding, "replace").count("\n") + 1
            raise InputError(
                f"{path}, line {line}: a byte here is not {error.encoding.upper()}, as the rest "
                "of the file is. Type that line again, and save the file as UTF-8."
            ) from None
        text = _decode_code_page(content, path)
    # DOS ends a file with Ctrl-Z, and files that were joined have marks in the middle.
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _refuse_binary(text, path)
    return text


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits and punctuation leave zero bytes at fixed places in UTF-16 and UTF-32.
    sample = content[: min(len(content), 4096) // 2 * 2]
    if len(sample) >= 4 and len(content) % 4 == 0:
        if not any(sample[3::4]) and sample[2::4].count(0) > 0.9 * len(sample) / 4:
            return "utf-32-le"
        if not any(sample[0::4]) and sample[1::4].count(0) > 0.9 * len(sample) / 4:
            return "utf-32-be"
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged >= 3 * damaged


def _refuse_binary(text: str, path: Path) -> None:
    found = _CONTROL.search(text, 0, _SAMPLE_BYTES)
    position = found.start() if found else text.find("\0")
    if position >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(
            f"{path}, line {line}: binary data, not text. "
            "Check that it is the right file, or save it as UTF-8 text."
        )


def _decode_code_page(content: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes

    # Only the words that are not ASCII tell code pages apart.
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 100, 0) if first else 0
    words = re.findall(rb"[^\x00-\x2f;]+", content[start : start + 1_000_000])
    sample = b" ".join([word for word in words if not word.isascii()][:2000])
    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    for encoding in (*_plain_guess(sample), *guesses, *_CODE_PAGES):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        _log.warning(
            "%s: not UTF-8, so read as %s. If names look wrong, save it as UTF-8.", path, encoding
        )
        return text
    raise InputError(f"{path}: the text is in an unknown encoding. Save it as UTF-8.")


def _plain_guess(sample: bytes) -> tuple[str, ...]:
    """A name or two is too little for statistics, so try what they plainly look like first."""
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return ("cp1252",)
    words = re.findall(r"[^\x00-\x40\[\]_|]+", sample.decode("cp1251", "replace"))
    if all(word.isascii() or _CYRILLIC_WORD.fullmatch(word) for word in words):
        return ("cp1251",)
    # Korean shares its bytes with Chinese, but few Chinese characters fall on its plain syllables.
    letters = {letter for letter in sample.decode("cp949", "replace") if not letter.isascii()}
    if len(letters) >= 3 and sum(map(_is_plain_hangul, letters)) >= 0.85 * len(letters):
        return ("cp949",)
    if "\ufffd" not in sample.decode("gb2312", "replace"):
        return ("gb18030",)
    return ()


def _is_plain_hangul(letter: str) -> bool:
    return bool(_PLAIN_HANGUL.fullmatch(unicodedata.name(letter, "")))
