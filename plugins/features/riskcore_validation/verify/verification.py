"""Setting a stored result beside the same run, repeated."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from riskcore.atomic import hash_of
from riskcore.errors import InputError, RiskcoreError
from riskcore.registry.identity import versions
from riskcore.registry.kinds import catalogue
from riskcore.results import Result
from riskcore_validation.verify.differences import ABSENT, Difference, differences
from riskcore_validation.verify.inference import OWN_COMMAND, inferred_arguments
from riskcore_validation.verify.inputs import CHANGED, SAME, Inputs, NotFound
from riskcore_validation.verify.repetition import repeat
from riskcore_validation.verify.stored import Stored, read_result

INPUTS, VERSIONS, RESULTS, WORDING = "inputs", "versions", "results", "wording"
# Sentences, which are free to change from one version to the next.
_SENTENCES = {"notices", "note", "reasons", "diagnosis", "own_diagnosis", "conclusion", "text"}
_SENTENCES |= {"rest", "summary", "failed", "title"}
_COLUMNS = ["part", "item", "recorded", "now"]


@attrs.frozen(eq=False)
class Verification(Result):
    """Whether a run still gives its result. ``to_frame`` has a row for each difference."""

    _view_name = "riskcore_validation.verify.view:view_of"

    name: str
    arguments: list[str]
    inferred: bool
    """Whether the arguments were put together from the record's settings."""
    inputs: Inputs
    differences: list[tuple[str, str, Any, Any]]
    failure: str | None
    """Why the run could not be repeated on inputs that have changed."""
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def agrees(self, part: str) -> bool:
        return all(difference[0] != part for difference in self.differences)

    @property
    def verified(self) -> bool:
        return self.agrees(INPUTS) and self.agrees(RESULTS)

    @property
    def paths(self) -> list[Path]:
        return [*(file.path for file in self.inputs.found.values()), *self.inputs.unrecorded]

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.differences, columns=_COLUMNS, dtype=object)

    def _summary(self) -> Mapping[str, Any]:
        files = [
            {"file": f.recorded.path, "found": str(f.path), "status": f.status, "note": f.note}
            for f in self.inputs.found.values()
        ]
        agree = {part: self.agrees(part) for part in (INPUTS, VERSIONS, RESULTS)}
        return {
            "verified": self.verified,
            "agree": agree,
            "command": self.arguments,
            "files": files,
        }


def verification_of(path: Path, data: Sequence[Path], command: str | None) -> Verification:
    """Repeat the run that made a result, or the user's ``command``, and compare."""
    stored = read_result(path)
    data = [Path(os.path.expanduser(place)) for place in data]  # noqa: PTH111 (Path's raises)
    if absent := [place for place in data if not (place.is_file() or place.is_dir())]:
        raise InputError(f"--data {absent[0]} is not a file or a folder. Correct the path.")
    inferred = command is None and stored.arguments is None
    if command is not None:
        arguments = _split(command)
    else:
        arguments = inferred_arguments(stored, data) if inferred else stored.arguments or []
    inputs = Inputs(stored.files, path.parent, data, own_paths=command is not None)
    now, failure = None, None
    try:
        now, arguments = repeat(arguments, inputs, trusted=command is not None)
    except NotFound:
        raise
    except RiskcoreError as error:
        if all(file.status != CHANGED for file in inputs.found.values()):
            advice = " ".join([*_unloaded(stored), *[OWN_COMMAND] * inferred])
            raise InputError(f"{path} cannot be verified. {error} {advice}".strip()) from None
        failure = str(error)

    rows = [*_of_files(stored, inputs, ran=now is not None), *_of_plugins(stored)]
    if now is None:
        rows.append((RESULTS, "the run", "a result", failure))
    else:
        rows += _of_documents(stored, now, inputs)
    found = Verification(
        path.name, arguments, inferred, inputs, rows, failure, (), {"versions": versions()}
    )
    used = {each.resolve() for each in found.paths}
    if now and (idle := [each for each in data if each.is_file() and each.resolve() not in used]):
        raise InputError(
            f"--data {idle[0]} matches no input of this run. Give it the name that the input had: "
            f"{', '.join(file.name for file in stored.files) or 'there was none'}."
        )
    return attrs.evolve(found, notices=(*_advice(found, stored), *_unloaded(stored)))


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise InputError(f"--command cannot be read: {error}. Write it as for a shell.") from None
    return words[1:] if words[:1] == ["riskcore"] else words


def _of_files(stored: Stored, inputs: Inputs, ran: bool) -> Iterator[tuple[str, str, Any, Any]]:
    for file in inputs.found.values():
        if file.status == CHANGED:
            yield INPUTS, file.recorded.path, file.recorded.sha256, hash_of(file.path)
    read = {file.path for file in inputs.found}
    for unread in stored.files:
        if ran and unread.path not in read:
            yield INPUTS, unread.path, unread.sha256, "not read"


def _of_plugins(stored: Stored) -> Iterator[tuple[str, str, Any, Any]]:
    loaded = {path.name: hash_of(path) for path in catalogue.files}
    recorded = {file.name: file.sha256 for file in stored.plugins}
    for name in {**recorded, **loaded} if stored.arguments is not None else ():
        if recorded.get(name) != loaded.get(name):
            yield VERSIONS, name, recorded.get(name, ABSENT), loaded.get(name, "not loaded")


def _of_documents(
    stored: Stored, now: dict[str, Any], inputs: Inputs
) -> list[tuple[str, str, Any, Any]]:
    # A later version may add keys and reword sentences. An altered document has no such excuse.
    exact = stored.is_altered()
    untouched = all(file.status == SAME for file in inputs.found.values())
    rows: dict[tuple[str, str], tuple[str, str, Any, Any]] = {}
    for each in differences(stored.document, now):
        is_row = each.place.endswith("]")
        if not exact and ((each.recorded is ABSENT and not is_row) or each.keys[-1] == "order"):
            continue
        part = _part(each, exact, untouched)
        of_file = each.keys[-1] == "file_sha256" and not untouched
        if of_file and any(each.recorded == file.sha256 for file in stored.files):
            continue  # The file's own row says so.
        item = each.keys[-1] if part == VERSIONS else each.place
        rows.setdefault((part, item), (part, item, each.recorded, each.now))
    if exact and any(part != WORDING or stored.is_altered(now) for part, _ in rows):
        rows[RESULTS, ""] = (RESULTS, "the JSON itself", "as written", "edited")
    return list(rows.values())


def _part(difference: Difference, exact: bool, untouched: bool) -> str:
    keys = difference.keys
    if "record" in keys and ("versions" in keys or keys[-2:] == ("calendar", "holidays")):
        return VERSIONS
    if keys[-1].endswith("_sha256") or ("record" in keys and keys[-1] == "data"):
        return INPUTS
    words = isinstance(difference.recorded, str) and isinstance(difference.now, str)
    # Notices count rows as the file has them now.
    if words and not untouched and {"notices", "failed"} & set(keys):
        return WORDING
    if words and not exact and (keys[-1] in _SENTENCES or keys[0] == "failed"):
        return WORDING
    # A spec is written out with the parameters that its method has gained.
    if words and not exact and "record" in keys:
        return WORDING
    return RESULTS


def _advice(found: Verification, stored: Stored) -> Iterator[str]:
    if found.inferred and not found.agrees(INPUTS):
        yield (
            "This result does not record the flags by which its files were read, such as --start, "
            f"--column or --missing, so they may be what differs. {OWN_COMMAND}"
        )
    elif stored.arguments is None and not found.agrees(RESULTS):
        yield (
            'This result has no "run", so Python or an earlier release made it. If it was an '
            "earlier release, a method may have been corrected since, or added to the verdict."
        )


def _unloaded(stored: Stored) -> list[str]:
    loaded = {path.name for path in catalogue.files}
    return [
        f"The run had the plugin file {file.path}, which a record cannot load. If you trust the "
        f"file, add --plugin {shlex.quote(file.path)}."
        for file in stored.plugins
        if file.name not in loaded
    ]
