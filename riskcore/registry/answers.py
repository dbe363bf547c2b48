"""Holding the answer of each hook to its form, while it is still known whose answer it is."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from riskcore.errors import PluginError
from riskcore.registry.registry import Registry


def registries_of(kinds: Any) -> list[Registry[Any]]:
    """Give the registry of each kind in an answer to ``riskcore_kinds``."""
    form = "riskcore_kinds must return a list of rc.Kind, or None."
    registries: list[Any] = [getattr(kind, "registry", None) for kind in _items(kinds, form)]
    if not all(isinstance(registry, Registry) for registry in registries):
        raise PluginError(form)
    return registries


def _commands(answer: Any) -> dict[str, Any]:
    if not (isinstance(answer, Mapping) and all(isinstance(name, str) for name in answer)):
        raise PluginError("it must return a mapping from names to functions, or None.")
    return dict(answer)


def _rows(answer: Any) -> Any:
    if hasattr(answer, "columns"):  # a table already
        return answer
    form = "it must return rows of cells, or None."
    return [_items(row, form) for row in _items(answer, form)]


def _writer(answer: Any) -> Any:
    if not callable(answer):
        raise PluginError("it must return a function write(table, file), or None.")
    return answer


def _sections(answer: Any) -> list[list[Any]]:
    form = "it must return (title, content) pairs of text, DataFrames or Figures, or None."
    pairs = [_items(pair, form) for pair in _items(answer, form)]
    for pair in pairs:
        if len(pair) != 2:
            raise PluginError(form)
        for part in pair[1] if isinstance(pair[1], list) else [pair[1]]:
            if not (isinstance(part, str | Real) or {"itertuples", "savefig"} & set(dir(part))):
                raise PluginError(form)
    return pairs


def _items(answer: Any, form: str) -> list[Any]:
    # Text and mappings can be iterated too, and would be misread letter by letter or as their keys.
    if not isinstance(answer, Iterable) or isinstance(answer, str | bytes | Mapping):
        raise PluginError(form)
    return list(answer)


CHECKED: dict[str, Callable[[Any], Any]] = {
    "riskcore_commands": _commands,
    "riskcore_read": _rows,
    "riskcore_write": _writer,
    "riskcore_report_sections": _sections,
}
