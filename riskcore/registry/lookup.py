"""Finding a method when its kind is not known."""

from typing import Any

from riskcore.errors import SettingError
from riskcore.registry import functions
from riskcore.registry.entry import Entry
from riskcore.registry.kinds import catalogue
from riskcore.registry.registry import Registry, suggestion


def entries_named(name: str) -> list[Entry]:
    """Return every method of any kind that answers to a name, bare or qualified."""
    entries = catalogue.entries()
    named = [entry for entry in entries if name in (entry.name, entry.qualified)]
    if not named:
        close = suggestion(name, sorted({entry.name for entry in entries}))
        raise SettingError(f'No method is named "{name}".{close} See: riskcore plugins list')
    return named


def registry_of(method: object) -> Registry[Any] | None:
    """Return the registry that can create an instance, a class or a registered function."""
    if isinstance(method, int | float | str | None):
        return None
    if functions.is_function(method):
        return next(map(catalogue.registries.get, functions.declarations(method)), None)
    ancestors = (method if isinstance(method, type) else type(method)).__mro__
    names = {ancestor.__name__ for ancestor in ancestors}
    for registry in catalogue.registries.values():
        # By name first, so that no interface is imported only to find that it is not the one.
        name = registry._record.interface.partition(":")[2]
        if name in names and registry._interface in ancestors:
            return registry
    return None
