"""Standard output and error: any encoding, a failed write, and keeping JSON apart from prints."""

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from typing import TextIO

_SIGNS = dict(zip("−–—‐‑·×′’", "-----*x''", strict=True)) | {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "±": "+/-",
    "…": "...",
    "√": "sqrt",
    "∞": "inf",
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_LETTER = r"(LATIN|GREEK) (SMALL|CAPITAL) LETTER (\w+)( WITH .+)?"

_reserved: ContextVar[TextIO | None] = ContextVar("reserved", default=None)


def make_tolerant() -> None:
    """Let both streams take any text, and stand in for one that the caller closed."""
    codecs.register_error("riskcore.nearest", _nearest_ascii)
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="riskcore.nearest")


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """Write ł as l, α as alpha and ² as ^2. What has no such form gets its escape."""
    if character in _SIGNS:
        return _SIGNS[character]
    if mark := _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0]):
        return mark + "".join(map(_in_ascii, unicodedata.normalize("NFKC", character)))
    if letter := re.fullmatch(_LETTER, unicodedata.name(character, "")):
        name = letter[3].lower().replace("lamda", "lambda")
        return name if letter[2] == "SMALL" else name.capitalize()
    return character.encode("ascii", "backslashreplace").decode()


def results() -> TextIO:
    """Give the true standard output, even while it is reserved."""
    return _reserved.get() or sys.stdout


@contextmanager
def reserved(for_good: bool) -> Iterator[None]:
    """Send to standard error all that is printed, except to ``results()``.

    ``for_good`` moves the file descriptor too, which C code and worker processes write to. It is
    never moved back, since they may write as the process ends.
    """
    stream = sys.stdout
    if for_good and sys.stdout is sys.__stdout__:
        stream.flush()
        copy = os.dup(stream.fileno())
        os.dup2(sys.stderr.fileno(), stream.fileno())
        stream = os.fdopen(copy, "w", encoding=stream.encoding, errors=stream.errors)
    own, token = stream is not sys.stdout, _reserved.set(stream)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _reserved.reset(token)
        if own:
            stream.close()


def drop_unwritable() -> None:
    """Discard what cannot be written, which Python would report as it exits, with status 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
