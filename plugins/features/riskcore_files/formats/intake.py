"""Taking in the bytes of a file, a pipe, standard input or an open file, within the limit."""

import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

import attrs

from riskcore.errors import InputError
from riskcore.size_limits import check_limit

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

STANDARD_INPUT = "standard input"
STANDARD_NAMES = ("-", "/dev/stdin", "/dev/fd/0")
PIPE = "piped input"
CHUNK = 2**20
# Path turns "https://" into "https:/". One letter before the colon is a drive.
_URL = re.compile(r"[a-z][a-z0-9+]+:[/\\]", re.IGNORECASE)


@attrs.frozen
class Intake:
    name: str
    """For messages."""
    file: str
    """For the record: the name without its folder."""
    data: bytes
    path: Path | None = None
    """Set for a real file, which can be opened again."""
    decoded: bool = False
    """The source gave text, of which ``data`` is the UTF-8."""


_kept: ContextVar[list[tuple[Source, Intake]] | None] = ContextVar("kept", default=None)


class Pipes:
    """Lets a command read one of its arguments several times, even if that names a pipe.

    Arguments are told apart by identity, so ``- -`` is still an error.
    """

    def __init__(self) -> None:
        self._taken: list[tuple[Source, Intake]] = []

    @contextmanager
    def kept(self) -> Iterator[None]:
        token = _kept.set(self._taken)
        try:
            yield
        finally:
            _kept.reset(token)


def take_in(source: Source) -> Intake:
    kept = _kept.get()
    for known, intake in kept or ():
        if known is source:
            return intake
    if not isinstance(source, str | os.PathLike):
        intake = _from_open_file(source)
    elif os.fspath(source) in STANDARD_NAMES:
        intake = _from_standard_input()
    else:
        intake = _from_path(os.fspath(source))
    if kept is not None and intake.path is None:
        kept.append((source, intake))
    return intake


def is_unnamed(path: Path) -> bool:
    """Tell the ``/dev/fd/63`` that a shell passes for ``<(command)``."""
    return path.parent.as_posix() in ("/dev/fd", "/proc/self/fd")


def _from_path(name: str) -> Intake:
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(
                f"{name} is a folder. Give one file. If it holds the parts of a Parquet table, "
                "join them: pandas.read_parquet(FOLDER).to_parquet(FILE)."
            )
        with path.open("rb") as file:
            if not stat.S_ISREG(status.st_mode):
                return _from_stream(file, name, PIPE if is_unnamed(path) else path.name)
            check_limit("bytes", status.st_size, name)
            return Intake(name, path.name, file.read(), path)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        if _URL.match(name):
            raise InputError(
                f"{name} is a URL, and riskcore fetches nothing. Download the file and give its "
                'path, or pipe it in and give "-".'
            ) from None
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {reason}. Give a local file's path.") from None


def _from_standard_input() -> Intake:
    if sys.stdin is None:
        raise InputError("There is no standard input. Give a file's path.")
    stream = getattr(sys.stdin, "buffer", sys.stdin)
    intake = _from_stream(stream, STANDARD_INPUT, STANDARD_INPUT)
    if not intake.data:
        raise InputError(
            'Standard input is empty or was read already. Pipe a file in, and give "-" for one '
            "file only."
        )
    return intake


def _from_open_file(file: IO[Any]) -> Intake:
    if not callable(getattr(file, "read", None)):
        raise InputError(f"Give the path of a file or an open file, not a {type(file).__name__}.")
    name = getattr(file, "name", None)
    name = name if name and isinstance(name, str) else f"<{type(file).__name__}>"
    intake = _from_stream(file, name, Path(name).name)
    if not intake.data:
        raise InputError(f"{name} is empty or was read already. Rewind it with .seek(0).")
    return intake


def _from_stream(stream: IO[Any], name: str, file: str) -> Intake:
    taken, decoded = io.BytesIO(), False
    try:
        if hasattr(stream, "isatty") and stream.isatty():
            raise InputError(
                f"Nothing is piped to {name}, which is a terminal. Pipe a file in, or give a path."
            )
        while chunk := stream.read(CHUNK):
            decoded = isinstance(chunk, str)
            taken.write(chunk.encode() if decoded else chunk)
            check_limit("bytes", taken.tell(), name)
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f'{name} is not text in its encoding. Open it with mode "rb".') from None
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{name} cannot be read: {error}. Give a file open for reading.") from None
    # A stream that does not block gives None when it has to wait, which is not its end.
    if chunk is None:
        raise InputError(f"{name} is set not to wait for data. Save it to a file first.")
    return Intake(name, file, taken.getvalue(), decoded=decoded)
