"""The monitor's state: its format, and reading and writing it so that nothing is lost."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from filelock import FileLock, Timeout

from riskcore.atomic import write_atomically, writing
from riskcore.errors import InputError
from riskcore_validation.monitor.history import DAY, History

FORMAT, VERSION = "riskcore.monitor", 1
WAIT_SECONDS = 300.0
_OPENING = f'{{"format": "{FORMAT}"'.encode()


@attrs.frozen
class Standing:
    """What was last said of a desk, so that it is said once."""

    zone: str = "green"
    attribution: str | None = None
    over_limit: tuple[float, ...] = ()
    evidence: str | None = None
    """The day on which the evidence reached its threshold."""
    stale: bool = False


@attrs.frozen(eq=False)
class Desk:
    history: History
    standing: Standing = Standing()
    withdrawn: tuple[str, ...] = ()
    """The days that a file has lost, which still count."""


@attrs.frozen(eq=False)
class State:
    """The desks by name, which is empty for a file of one desk, and the audit trail."""

    desks: Mapping[str, Desk] = attrs.Factory(dict)
    runs: tuple[dict[str, Any], ...] = ()

    @property
    def alerts(self) -> list[dict[str, Any]]:
        return [alert for run in self.runs for alert in run["alerts"]]


@attrs.frozen
class StateFile:
    """The state's file, with a copy and a lock beside it."""

    path: Path

    @classmethod
    def at(cls, path: Path) -> "StateFile":
        """Follow links, so that all who reach one state take one lock."""
        path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises)
        if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 (as above)
            raise InputError(f"{path} is not a regular file. Give --state the name of one.")
        return cls(Path(os.path.realpath(path)) if os.path.islink(path) else path)  # noqa: PTH114

    @property
    def copy(self) -> Path:
        return self.path.with_name(f"{self.path.name}.bak")

    @property
    def lock(self) -> Path:
        return self.path.with_name(f"{self.path.name}.lock")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for any other run. The system frees the lock of one that was killed."""
        with ExitStack() as stack:
            with writing(self.lock):
                try:
                    stack.enter_context(FileLock(self.lock, timeout=WAIT_SECONDS))
                except Timeout:
                    raise InputError(
                        f"Another run has held {self.path} for {WAIT_SECONDS:g} seconds. Nothing "
                        "was changed. Run this again when that one has ended."
                    ) from None
            yield

    def read(self) -> State:
        """Give the state, which is empty if there is no file yet."""
        copy = _bytes_of(self.copy)
        if copy and FORMAT.encode() not in copy[:200] and copy.strip(b"\0"):
            raise InputError(
                f"{self.copy} is where the state's copy goes, but is another file. Move it, or "
                "give --state another name."
            )
        if (data := _bytes_of(self.path)) is None:
            return State()
        try:
            return _parsed(data, self.path)
        except _Damaged:
            pass
        if copy is None and _OPENING not in data[:200]:
            raise InputError(
                f"{self.path} is not a state of riskcore monitor, and was left as it is. Give "
                "--state the name of a state, or of a file that does not exist yet."
            )
        try:
            time = _parsed(copy or b"", self.copy).runs[-1]["time"]
            remedy = f"Copy {self.copy} over it, which is whole and runs to {time}."
        except _Damaged:
            remedy = "Restore it from a backup, or move it away to start again."
        raise InputError(f"{self.path} is damaged or was edited, and was left as it is. {remedy}")

    def set_aside_copy(self) -> Path | None:
        """Keep the copy of a state that has vanished, which a first run would overwrite."""
        if self.path.exists() or not (data := _bytes_of(self.copy)):
            return None
        kept = self.copy.with_suffix(f".{hashlib.sha256(data).hexdigest()[:8]}.bak")
        with writing(kept):
            return self.copy.replace(kept)

    def write(self, state: State) -> None:
        data = _serialised(state)
        write_atomically(self.path, data)
        self._write_copy(data)

    def mend_copy(self) -> None:
        """Bring up to date the copy of a run that was killed between its two writes."""
        if (data := _bytes_of(self.path)) and data != _bytes_of(self.copy):
            self._write_copy(data)

    def _write_copy(self, data: bytes) -> None:
        with writing(self.copy):  # The copy is as private as the state.
            mode = self.path.stat().st_mode & 0o777
            if self.copy.exists() and self.copy.stat().st_mode & 0o777 != mode:
                self.copy.unlink()
            self.copy.touch(mode)
        write_atomically(self.copy, data)


class _Damaged(Exception):
    pass


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its permissions."
        ) from None


def _checksum(rest: bytes) -> str:
    return hashlib.sha256(rest.replace(b"\r\n", b"\n")).hexdigest()


def _parsed(data: bytes, path: Path) -> State:
    try:
        document = json.loads(data)
        if document["format"] != FORMAT:
            raise _Damaged
        if document["version"] > VERSION:
            raise InputError(
                f"{path} is a state of version {document['version']}, and this riskcore reads up "
                f"to version {VERSION}. It was left as it is. Upgrade riskcore."
            )
        if document["sha256"] != _checksum(data.partition(b"\n")[2]):
            raise _Damaged
        desks = {name: _desk(entry) for name, entry in document["desks"].items()}
        return State(desks, tuple(document["runs"]))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise _Damaged from None


def _desk(entry: Mapping[str, Any]) -> Desk:
    figures = {name: np.array(values, float) for name, values in entry["figures"].items()}
    history = History(np.array(entry["dates"], DAY), figures)
    standing = entry["standing"] | {"over_limit": tuple(entry["standing"]["over_limit"])}
    return Desk(history, Standing(**standing), tuple(entry["withdrawn"]))


def _serialised(state: State) -> bytes:
    """Write a line for each run and each desk, for ``grep`` and ``diff``."""
    runs = ",\n".join(json.dumps(run, allow_nan=False) for run in state.runs)
    desks = ",\n".join(f"{json.dumps(name)}: {_line(desk)}" for name, desk in state.desks.items())
    rest = f'"runs": [\n{runs}\n],\n"desks": {{\n{desks}\n}}}}\n'.encode()
    return _OPENING + f', "version": {VERSION}, "sha256": "{_checksum(rest)}",\n'.encode() + rest


def _line(desk: Desk) -> str:
    entry = {
        "standing": attrs.asdict(desk.standing),
        "withdrawn": desk.withdrawn,
        "dates": desk.history.dates.astype(str).tolist(),
        "figures": {name: values.tolist() for name, values in desk.history.figures.items()},
    }
    # No text here is the user's, so none can hold these words.
    text = json.dumps(entry, separators=(",", ":"))
    return text.replace("NaN", "null").replace("Infinity", "1e999")
