"""Delivering a result: table or JSON on standard output, notices, and the report."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from riskcore.errors import InputError, PluginError
from riskcore.registry.kinds import catalogue
from riskcore_cli import runs, stderr, streams

if TYPE_CHECKING:
    from rich.console import Console

    from riskcore.results import Result

_command: ContextVar[str] = ContextVar("command", default="")


@contextmanager
def invoked_as(arguments: Sequence[str]) -> Iterator[None]:
    """Remember the command line, for the report's record."""
    token = _command.set(shlex.join(["riskcore", *arguments]))
    try:
        yield
    finally:
        _command.reset(token)


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None] = ()) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    from riskcore.atomic import check_output

    paths = [path for path in outputs if path]
    runs.check_may_write(paths)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{paths[0]} is named for two outputs. Give each its own file.")
    for path in paths:
        check_output(path, [*filter(None, inputs), *catalogue.files])


def deliver(
    result: Result,
    as_json: bool,
    report: Path | None,
    *,
    page: Result | None = None,
    notices: Sequence[str] | None = None,
) -> None:
    """Print a result, and write the report of ``page``, which by default is the result too.

    ``notices`` replaces the result's own on standard error. A backtest that failed is an error,
    once all the output is out.
    """
    from riskcore.report import pages
    from riskcore_cli import terminal

    if report:
        pages.write_page(page or result, report, _command.get())
    for notice in (*(result.notices if notices is None else notices), *catalogue.failures):
        stderr.say(f"Note: {notice}")
    if as_json:
        print_json(runs.recorded(result.to_dict()))
    else:
        terminal.show(result._view(), console())
    if report:
        stderr.say(f"Report: {report}")
    if failed := _failed_backtests(result):
        raise PluginError(
            f'Not every backtest ran: the output has the status "error" in {len(failed):,} of its '
            f"rows. Repair the test, or choose others with --test. The first says: {failed[0]}"
        )


def _failed_backtests(result: Result) -> list[str]:
    """Give the notes of the rows of backtests that raised. Importing the classes would be slow."""
    if hasattr(result, "backtests"):  # a comparison on many series
        tables = [result.backtests]
    elif hasattr(result, "rejected"):  # the backtests of a history or a book
        tables = [result.to_frame()]
    else:  # a comparison has a report per model
        tables = [own.to_frame() for own in getattr(result, "reports", {}).values()]
    judged = (table for table in tables if {"status", "note"} <= set(table))
    return [note for table in judged for note in table.note[table.status == "error"]]


def print_json(document: dict[str, Any]) -> None:
    """Print one strict JSON document."""
    print(json.dumps(document, indent=2, allow_nan=False), file=streams.results(), flush=True)


def console() -> Console:
    """The console for standard output."""
    from rich.console import Console

    return Console(highlight=False, markup=False, emoji=False)


def exit_if(rejected: bool) -> None:
    """End with status 1, which only --fail-on-reject asks for."""
    if rejected:
        raise typer.Exit(1)
