"""The apostrophe that keeps a cell text."""

import re

from riskcore_files.tables.numbers import is_null

# A spreadsheet that is set to another delimiter starts a new cell after each of these.
_START = r"(^|[;\t\r\n])"
_RISKY = re.compile(_START + r"""(?=[-=+@＝＋－＠'"\s])""")
_MARK = re.compile(_START + "'")


def as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run or a reader would lose."""
    marked = _RISKY.sub(r"\1'", _encodable(text))
    return f"'{text}" if text and marked == text and is_null(text) else marked


def as_typed_text(text: str) -> str:
    """Mark only what ``from_text`` would take for a mark, for a format that runs no formulas."""
    return _MARK.sub(r"\1''", _encodable(text))


def from_text(cell: str) -> str:
    """Undo ``as_text`` and ``as_typed_text``."""
    return _MARK.sub(r"\1", cell)


def _encodable(text: str) -> str:
    """Spell out a file name's undecodable bytes, and NUL, which marks a file as not text."""
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")
