"""Giving a command a set of shared flags, which typer reads from its signature."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Annotated, Any

from riskcore_cli.flags.options import option

Command = Callable[..., None]
Flags = Mapping[str, tuple[type, str, str]]
"""By name, the type, the metavar and the help of flags that default to None."""


def with_flags(command: Command, flags: Flags, run: Command, place: str | None = None) -> Command:
    """Put flags in the place of a parameter, or else last. ``run`` gets their values first."""

    @wraps(command)
    def expanded(**given: Any) -> None:
        run({name: given.pop(name) for name in flags}, **given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [
        inspect.Parameter(
            name,
            keyword,
            default=None,
            annotation=Annotated[kind | None, option(metavar=metavar, help=text)],
        )
        for name, (kind, metavar, text) in flags.items()
    ]
    own = inspect.signature(command).parameters
    parameters = [p.replace(kind=keyword) for p in own.values()]
    at = len(own) if place is None else list(own).index(place)
    parameters[at : at + 1] = added
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {p.name: p.annotation for p in parameters if p.annotation != p.empty}
    return expanded
