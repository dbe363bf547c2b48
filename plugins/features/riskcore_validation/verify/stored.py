"""Opening a result's JSON. Nothing in it is trusted to have the right shape."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
from attrs.validators import deep_iterable, ge, instance_of, optional

from riskcore.errors import InputError, shown
from riskcore.results import SCHEMA
from riskcore_cli.runs import hash_of_result
from riskcore_files.formats.intake import take_in

_COUNT = optional([instance_of(int), ge(1)])
_REMEDY = "Give the file that a command wrote under --json, as it was written."


@attrs.frozen
class RecordedFile:
    """An input as it was. Only one that was read as a table has its size and cells on record."""

    path: str = attrs.field(validator=instance_of(str))
    sha256: str = attrs.field(validator=instance_of(str))
    bytes: int | None = attrs.field(default=None, validator=_COUNT)
    rows: int | None = attrs.field(default=None, validator=_COUNT)
    cells_sha256: str | None = attrs.field(default=None, validator=optional(instance_of(str)))
    direct: bool = False
    """Whether the command opens it by itself, and not through ``open_table``."""

    @property
    def name(self) -> str:
        """Without its folder, whichever system wrote the path."""
        return self.path.replace("\\", "/").rpartition("/")[2]


@attrs.frozen
class Stored:
    """A result, and what it says of its run. A JSON without ``run`` has no ``arguments``."""

    document: dict[str, Any]
    arguments: list[str] | None = attrs.field(
        validator=optional(deep_iterable(instance_of(str), instance_of(list)))
    )
    files: list[RecordedFile]
    plugins: list[RecordedFile]
    sha256: str | None = None
    """The hash that the result had when it was written, if it has a ``run``."""

    def is_altered(self, like: Any = None) -> bool:
        """Tell whether it is not as written, even with whole numbers spelt as in a ``like`` one."""
        if self.arguments is None:
            return False
        return self.sha256 != hash_of_result(_respelt(self.document, like))


def _respelt(value: Any, like: Any) -> Any:
    """A tool that passes JSON on may write 1.0 as 1."""
    if isinstance(value, dict) and isinstance(like, dict):
        return {key: _respelt(own, like.get(key)) for key, own in value.items()}
    if isinstance(value, list) and isinstance(like, list) and len(value) == len(like):
        return list(map(_respelt, value, like))
    return like if type(value) is int and isinstance(like, float) and value == like else value


def read_result(path: Path) -> Stored:
    """Read a result, in any encoding that a shell's ``>`` gives it."""
    try:
        document = json.loads(take_in(path).data)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {_REMEDY}") from None
    is_result = isinstance(document, dict) and {"schema", "results"} <= document.keys()
    if is_result and document["schema"] != SCHEMA:
        raise InputError(
            f"{path} has schema {shown(document['schema'])}, and this riskcore knows only "
            f"{SCHEMA}. Verify it with the riskcore that wrote it, or a later one."
        )
    if not is_result or not isinstance(document.get("record"), dict):
        raise InputError(f"{path} is not a result with a record. {_REMEDY}")
    try:
        if (run := document.pop("run", None)) is None:
            named = (part for part in _parts_of(document["record"]) if "file_sha256" in part)
            files = [RecordedFile(part["file"], part["file_sha256"]) for part in named]
            return Stored(document, None, list(dict.fromkeys(files)), [])
        files, plugins = _files(run["files"]), _files(run["plugins"])
        return Stored(document, list(run["arguments"]), files, plugins, run.get("result_sha256"))
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(f"The record in {path} is damaged. {_REMEDY}") from None


def _parts_of(record: Any) -> Iterator[dict[str, Any]]:
    """Yield a record and those within it, but not the ``origin`` of a saved history."""
    if isinstance(record, dict):
        yield record
        for key, part in record.items():
            if key != "origin":
                yield from _parts_of(part)


def _files(entries: list[dict[str, Any]]) -> list[RecordedFile]:
    known = attrs.fields_dict(RecordedFile)
    given: list[dict[str, Any]] = [entry | {"direct": "rows" not in entry} for entry in entries]
    return [RecordedFile(**{key: entry[key] for key in known if key in entry}) for entry in given]
