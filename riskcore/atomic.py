"""Writing a file whole or not at all, and never over an input."""

import hashlib
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from riskcore.errors import InputError
from riskcore.interrupts import on_stop

Name = str | os.PathLike[str]


@contextmanager
def atomic_file(path: Name) -> Iterator[BinaryIO]:
    """Open a draft that becomes ``path`` if the block ends well, and is removed if it does not."""
    with writing(path):
        if _is_stream(path):
            with _expanded(path).open("wb") as file:
                yield file
            return
        target = _resolved(path)
        # tempfile would make the draft readable by its owner alone, whatever the umask.
        draft = target.with_name(_draft_name())
        with _removing(draft):
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def write_atomically(path: Name, data: bytes) -> None:
    """Write ``data`` to ``path``. A failed or interrupted write leaves the old file as it was."""
    with atomic_file(path) as file:
        file.write(data)


@contextmanager
def writing(path: Name) -> Iterator[None]:
    """Report a failure of the disk within the block as one to write ``path``."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Free some space, close the file if it is open, or choose another path."
        ) from None


def scratch_folder(path: Name) -> Path | None:
    """Choose where to keep work in progress: the usual temporary folder may be held in memory."""
    return None if _is_stream(path) else _resolved(path).parent


@contextmanager
def draft_folder(path: Name) -> Iterator[Path]:
    """Make a folder for the parts of ``path``, which lasts as long as the block."""
    folder = (scratch_folder(path) or Path(tempfile.gettempdir())) / _draft_name()
    with _removing(folder):
        folder.mkdir(0o700)
        yield folder


def check_output(path: Name, inputs: Iterable[Name | None] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is an input."""
    target = _resolved(path)
    if any(source is not None and _is_same(target, source) for source in inputs):
        raise InputError(f"{path} is an input of this run. Choose another name.")
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if _is_stream(path):
            return
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {Path(path).parent} does not exist. Create it.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} is read-only. Choose another name.")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise InputError(f"{path}: the folder {target.parent} is not writable. Choose another.")


def _file_hashes(record: object) -> set[str]:
    """Collect the hashes of the files that a record says were read."""
    if isinstance(record, Mapping):
        own = {h for h in [record.get("file_sha256")] if isinstance(h, str)}
        return own | _file_hashes(list(record.values()))
    return set().union(*map(_file_hashes, record if isinstance(record, list | tuple) else ()))


def hash_of(path: Name) -> str | None:
    """Return the hash of the file that a write to ``path`` would replace, if there is one."""
    with suppress(OSError):
        if (target := _resolved(path)).is_file():
            with target.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def check_not_source(path: Name, held: str | None, record: object) -> None:
    """Refuse a path whose hash, ``held``, is that of a file which a result was made from.

    Records hold no paths, so an input is known by its contents.
    """
    if held is not None and held in _file_hashes(record):
        raise InputError(f"{path} holds the data that this result came from. Choose another name.")


@contextmanager
def _removing(draft: Path) -> Iterator[None]:
    """Remove a draft when the block ends, even if a signal ends the process."""

    def remove() -> None:
        with suppress(OSError):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()

    with on_stop(remove):
        try:
            yield
        finally:
            remove()


def _draft_name() -> str:
    return f".riskcore-{secrets.token_hex(8)}.tmp"


def _is_same(target: Path, source: Name) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        if os.fspath(source) == "-":
            return os.path.samestat(target.stat(), os.fstat(sys.stdin.fileno()))
        return target.samefile(_expanded(source))
    return False


def _is_stream(path: Name) -> bool:
    # Renaming over a pipe or a device such as /dev/stdout would replace it with a file.
    return _expanded(path).exists() and not _expanded(path).is_file()


def _expanded(path: Name) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises)


def _resolved(path: Name) -> Path:
    return Path(os.path.realpath(_expanded(path)))
