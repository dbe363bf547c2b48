"""The methods that a word on the command line stands for."""

import logging
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

from riskcore.errors import InputError, PluginError
from riskcore.forecasting.pipeline import Pipeline
from riskcore.registry.discovery import _module_name
from riskcore.registry.entry import Entry
from riskcore.registry.kinds import catalogue
from riskcore.registry.lookup import registry_of
from riskcore.testing.kit import resolve


class Target(NamedTuple):
    label: str
    kind: str
    method: Any


def methods_of(word: str) -> list[Target]:
    """Load the methods of a .py file, a package or a distribution, or the one that a spec means."""
    entries = catalogue.entries()
    named = [entry for entry in entries if word in (entry.name, entry.qualified)]
    if not named and (word.endswith(".py") or Path(word).is_file()):
        return _of_file(Path(word))
    whole = [
        entry
        for entry in entries
        if word == entry.package or _normal(word) == _normal(entry.origin.distribution)
    ]
    # A package is often named after its first method, which must not hide the others.
    if whole and all(entry in whole for entry in named):
        return [_loaded(entry) for entry in whole]
    if not named and Path(word).is_dir():
        raise InputError(
            f"{word} is a folder. Install the package and give its name, or give a .py file."
        )
    if not named and re.fullmatch(r"\w+(-\w+)+", word):
        raise InputError(
            f'No installed distribution named "{word}" offers a method. See: riskcore plugins list'
        )
    registry, method = resolve(word)
    return [Target(word, "pipeline" if isinstance(method, Pipeline) else registry.kind, method)]


def _of_file(path: Path) -> list[Target]:
    if not (path.is_file() and path.suffix == ".py"):
        raise InputError(f"{path}: no such Python file. Give a file that ends in .py, or a name.")
    before = catalogue.entries()
    # That a file registers nothing is no cause for a warning here: its classes are checked.
    logger = logging.getLogger("riskcore")
    logger.addFilter(_is_news)
    try:
        catalogue.load_file(path)
    finally:
        logger.removeFilter(_is_news)
    module = sys.modules[_module_name(path)]
    targets = [_loaded(entry) for entry in catalogue.entries() if entry not in before]
    classes = [
        each
        for each in dict.fromkeys(v for v in vars(module).values() if isinstance(v, type))
        if each.__module__ == module.__name__
    ]
    for each in classes:
        registry = registry_of(each)
        if registry is None or any(each is target.method for target in targets):
            continue
        defect = registry._defect(each)
        is_base = any(other is not each and issubclass(other, each) for other in classes)
        if is_base and (defect or "name" not in vars(each)):
            continue
        if defect:
            raise PluginError(f"{path}: {each.__name__} {defect}.")
        targets.append(Target(f"{module.__name__}.{each.__name__}", registry.kind, each))
    if not targets:
        raise InputError(
            f"{path} defines no method. Derive a class from rc.ReturnModel, rc.Backtest or their "
            "like, or register a function."
        )
    return targets


def _is_news(record: logging.LogRecord) -> bool:
    return "registers nothing" not in record.getMessage()


def _loaded(entry: Entry) -> Target:
    return Target(entry.qualified, entry.kind, catalogue.registries[entry.kind]._load(entry))


def _normal(distribution: str | None) -> str | None:
    return distribution and re.sub(r"[-_.]+", "-", distribution).lower()
