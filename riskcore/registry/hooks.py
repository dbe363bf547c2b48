"""The hooks that a plugin package or file may implement."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping, Sequence
    from pathlib import Path

    from riskcore.registry.kinds import Kind

hookspec = pluggy.HookspecMarker("riskcore")
hookimpl = pluggy.HookimplMarker("riskcore")


@hookspec
def riskcore_kinds() -> Iterable[Kind] | None:
    """Return the kinds of method that the plugin adds, each an ``rc.Kind``."""


@hookspec
def riskcore_register(registries: Mapping[str, Any]) -> None:
    """Add methods: ``registries["backtests"].register(MyTest)``."""


@hookspec
def riskcore_commands() -> Mapping[str, Callable[..., Any]] | None:
    """Return commands by name. Each is a function that typer can turn into a command.

    A ``typer.Typer`` is taken as it is: as that command if it has one, and else as a group.

    One that is annotated to return a result, such as a Summary, has it printed, and gets the flags
    --json and --report. A parameter named ``reading`` becomes the flags for reading files, and gets
    them as keywords for the ``read_`` functions.
    """


@hookspec
def riskcore_read(path: Path) -> Sequence[Sequence[object]] | None:
    """Return the rows of a file, header first, or None if the format is not yours."""


@hookspec
def riskcore_write(forecasts: Any, path: Path) -> bool | None:
    """Write Forecasts, or a mapping of them, and return True; or None for another format."""


@hookspec
def riskcore_report_sections(result: Any) -> Iterable[tuple[str, Any]] | None:
    """Return (title, content) pairs for a result's report.

    The content is a string, a DataFrame or a matplotlib Figure, or a list of these.
    """
