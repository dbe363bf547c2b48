"""What there is to say of a method: who offers it, who else claims its name, what it takes."""

import inspect
import sys
from typing import Any

from riskcore.errors import PluginError
from riskcore.registry.entry import Entry
from riskcore.registry.installed import GROUP, offered
from riskcore.registry.kinds import catalogue
from riskcore.registry.parameters import allowed, default_text, fields_of


def outline(entry: Entry) -> dict[str, Any]:
    """Describe a method in one row. It is imported, and a failure is part of the row."""
    registry = catalogue.registries[entry.kind]
    summary = error = None
    try:
        summary = documentation(registry._load(entry)).partition("\n")[0]
    except PluginError as failure:
        error = str(failure)
    own = (entry.kind, entry.qualified, entry.origin)
    rivals = [c for c in registry._claims(entry.name) if (c.kind, c.qualified, c.origin) != own]
    above = [str(rival) for rival in rivals if rival.origin.standing > entry.origin.standing]
    level = [str(rival) for rival in rivals if rival.origin.standing == entry.origin.standing]
    return {
        "kind": entry.kind,
        # The name that selects it: a method that is hidden, or tied, needs its qualified name.
        "name": entry.qualified if above or level else entry.name,
        "qualified_name": entry.qualified,
        "distribution": entry.origin.distribution,
        "version": entry.origin.version,
        "summary": summary,
        "error": error,
        "hidden_by": above,
        "tied_with": level,
    }


def details(entry: Entry) -> dict[str, Any]:
    """Give the rest, of a method that ``outline`` could import."""
    method = entry.loaded
    if method is None:
        return {}
    parameters = [
        {"name": field.alias, "default": default_text(field), "allowed": allowed(field)}
        for field in fields_of(method)
    ]
    declared = {name: getattr(method, name, None) for name in ("question", "needs")}
    return {
        "description": documentation(method),
        "parameters": parameters,
        **{name: v for name, v in declared.items() if isinstance(v, str | tuple | list)},
        "file": getattr(sys.modules.get(method.__module__), "__file__", None),
    }


def strays() -> list[str]:
    """Name the entry points that nothing reads, because their group is no kind of method."""
    groups = [f"{GROUP}.{kind}" for kind in catalogue.registries]
    return [
        f'"{point.name}" of {origin} is ignored: its entry-point group "{group}" is unknown. '
        f"Use one of {', '.join(groups)}, and install it again."
        for group, points in offered([]).items()
        if group not in (GROUP, *groups)
        for point, origin in points
    ]


def documentation(method: type) -> str:
    """Give the docstring, or else that of the nearest method that this one derives from."""
    for ancestor in method.__mro__:
        if ancestor.__module__.partition(".")[0] == "riskcore":
            break
        if text := inspect.cleandoc(ancestor.__doc__ or ""):
            return text if ancestor is method else f"Derived from {ancestor.__name__}: {text}"
    return ""
