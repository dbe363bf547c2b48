"""The hooks that a plugin package or file may implement."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping, Sequence
    from pathlib import Path
    from typing import BinaryIO

    from pandas import DataFrame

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
def riskcore_read(path: Path, source: Any) -> Sequence[Sequence[object]] | DataFrame | None:
    """Return a file's rows, header first, or a DataFrame; or None if the format is not yours.

    Take either argument. With ``path`` you are asked first, about files on disk. With ``source``
    you are also asked about pipes, open files, and what gzip and zip hold. It has the bytes as
    ``data``, a ``name`` for messages, a ``suffix`` such as ".csv", and ``option("sheet")`` for what
    the user gave. A DataFrame's ``attrs["notices"]`` are shown. The first answer counts.
    """


@hookspec
def riskcore_write(path: Path) -> Callable[[Any, BinaryIO], None] | None:
    """Return a function ``write(table, file)``, or None if this name is not of your format.

    You are asked before any work is done. The function later gets an open binary file, which takes
    the place of ``path`` once it returns. ``table`` has ``headers``, a count of ``rows``, and
    ``frames()``, which yields the rows as DataFrames of a modest size. If the function has an
    attribute ``max_rows``, a longer table is refused as soon as it is known to be.
    """


@hookspec
def riskcore_report_sections(result: Any) -> Iterable[tuple[str, Any]] | None:
    """Return (title, content) pairs for a result's report.

    The content is a string, a DataFrame or a matplotlib Figure, or a list of these.
    """
