"""From bytes to text."""

import codecs
import re

import numpy as np

from riskcore.errors import InputError

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# ł, ą, ś and ź in Windows-1250, which in Windows-1252 are signs that headers hardly use.
_POLISH = re.compile(rb"[\xb3\xb9\x9c\x9f]")
# What dates, or the header above them, hold in the code pages of East Asia.
_ASIAN = {
    "gb18030": "[0-9]年 ?[0-9]+月|日期",
    "cp932": "[0-9]年 ?[0-9]+月|日付|年月日",
    "cp949": "[0-9]년 ?[0-9]+월|날짜|일자",
    "cp950": "[0-9]年 ?[0-9]+月|日期",
}
_BLOCK = 2**17


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Return UTF-8 with every line ending in ``\\n``, and a notice if a code page was guessed.

    A guess is safe because digits and separators are the same in all code pages.
    """
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    notices: tuple[str, ...] = ()
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        if known and known != "utf-8":
            data = data.decode(known).encode()
        elif not data.isascii():
            data.decode()
    except UnicodeError as error:
        if known:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, row {row}: the text is not valid {known}. "
                "Give the right --encoding, or save the file as UTF-8."
            ) from None
        page = _code_page(data)
        data = data.decode(page, errors="replace").encode()
        notices = (f"The file is not UTF-8, and was read as {page} (--encoding).",)
    if b"\r" in data:
        data = _one_line_end(data)
    if codecs.BOM_UTF8[:1] in data:  # One byte is found many times faster than three.
        data = data.replace(codecs.BOM_UTF8, b"")
    data = data.rstrip(b"\x1a\0")
    if b"\0" in data:
        raise InputError(f"{name} is not a text file. Save the data as CSV, or give --encoding.")
    return data if data.endswith(b"\n") else data + b"\n", notices


def _code_page(data: bytes) -> str:
    for page, words in _ASIAN.items():
        if re.search(words, data[:10_000].decode(page, errors="replace")):
            return page
    return "cp1250" if _POLISH.search(data) else "cp1252"


def occurrences(data: bytes, part: bytes, start: int = 0, end: int | None = None) -> int:
    """Count one byte, or two that differ, several times faster than ``bytes.count``."""
    codes, total = np.frombuffer(data, np.uint8)[start:end], 0
    for first in range(0, len(codes), _BLOCK):
        block = codes[first : first + _BLOCK + len(part) - 1]
        found = block == part[0]
        if len(part) > 1:
            found = found[:-1] & (block[1:] == part[1])
        total += int(np.count_nonzero(found))
    return total


def _one_line_end(data: bytes) -> bytes:
    stripped = data.replace(b"\r", b"")
    if len(data) - len(stripped) == occurrences(data, b"\r\n"):
        return stripped
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
