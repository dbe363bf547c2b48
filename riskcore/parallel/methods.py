"""Giving a worker the caller's registries, so that a name means the same method in both."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from types import ModuleType
from typing import Any

import attrs

from riskcore.errors import WorkerError
from riskcore.parallel.pickling import Unpicklable, dump
from riskcore.registry.entry import Entry, Origin, Precedence
from riskcore.registry.identity import versions
from riskcore.registry.kinds import catalogue
from riskcore.registry.registry import Registry


@attrs.frozen
class Listed:
    """An entry of a registry. Only the user's own bring their ``code``."""

    registry: Registry[Any]
    name: str
    package: str
    origin: Origin
    code: Any = None


def own_modules() -> list[ModuleType]:
    """The modules of the user's own methods: scripts, their neighbours, and --plugin files."""
    own = (
        e.loaded for e in catalogue.entries() if e.origin.standing == Precedence.OWN and e.loaded
    )
    names = {method.__module__ for method in own} - {"builtins"}
    names |= {r._interface.__module__ for r in catalogue.registries.values() if r._is_own}
    bundled = {e.package for e in catalogue.entries() if e.origin.standing != Precedence.OWN}
    return [
        sys.modules[name]
        for name in names
        if name in sys.modules and name.partition(".")[0] not in {"riskcore", *bundled}
    ]


def listing() -> list[Listed]:
    """List the registries. A method that cannot be pickled is an error only where it is used."""
    kinds = catalogue.registries
    return [
        Listed(kinds[e.kind], e.name, e.package, e.origin, _code(e)) for e in catalogue.entries()
    ]


def _code(entry: Entry) -> Any:
    if entry.origin.standing != Precedence.OWN:
        return None
    code = getattr(entry.loaded, "_function", entry.loaded)
    try:
        dump(code, {})
    except Unpicklable:
        return None
    return code


@contextmanager
def in_force(methods: Sequence[Listed]) -> Iterator[None]:
    """Make the registries of a worker hold just these methods."""
    here = {(e.kind, e.qualified, e.origin): e for e in catalogue.entries()}
    entries = (
        here.get((m.registry.kind, f"{m.package}.{m.name}", m.origin)) if m.code is None else None
        for m in methods
    )
    held = [e or _arrived(m) for e, m in zip(entries, methods, strict=True)]
    with catalogue.holding(held, [m.registry for m in methods]):
        yield


def _arrived(method: Listed) -> Entry:
    def load() -> Any:
        if method.code is not None:
            return method.code
        if method.origin.distribution is None:
            raise WorkerError(f"{entry} cannot be pickled, so no worker can use it. Give jobs=1.")
        raise WorkerError(f"A worker lacks {entry}. Install that version on every worker.")

    entry = Entry(method.registry.kind, method.name, method.package, method.origin, load)
    if method.code is not None:
        method.registry._load(entry)
    return entry


def requirements(packages: set[str]) -> dict[str, str]:
    """The versions that results will record, of the libraries and of these packages' plugins."""
    origins = (origin for name, origin in catalogue.packages().items() if name in packages)
    return versions() | {o.distribution: str(o.version) for o in origins if o.distribution}


def check_requirements(needed: Mapping[str, str]) -> None:
    """Refuse to work with other software than the caller's: it could give other numbers."""
    for name, ours in needed.items():
        try:
            found = versions().get(name) or version(name)
        except PackageNotFoundError:
            raise WorkerError(
                f"A worker lacks {name} {ours}. Install it on every worker, and restart them."
            ) from None
        check_version(name, found, ours)


def check_version(name: str, found: str, ours: str) -> None:
    """Refuse a worker's version that is not the caller's. Python's may differ in its third part."""
    digits = 2 if name == "python" else None
    if found.split(".")[:digits] != ours.split(".")[:digits]:
        raise WorkerError(
            f"A worker has {name} {found}, and this machine has {ours}, so their numbers "
            "could differ. Install the same version on both, and restart the workers."
        )
