"""Commands that plugins add. One that returns a result gets --json and --report for free."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import redirect_stdout
from functools import wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any, get_type_hints

import typer

from riskcore.cli import options, output, streams
from riskcore.cli.reading import with_reading_flags
from riskcore.cli.spreading import with_worker_flags
from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.kinds import catalogue


def commands(taken: Collection[str]) -> Iterator[tuple[str, Callable[..., None]]]:
    """Yield the commands that typer can build. Any other is left out, and noted as a failure."""
    names = set(taken)
    for plugin, added in catalogue.call_each("riskcore_commands").items():
        for name, function in added.items():
            who = f'The command "{name}" of {plugin}'
            try:
                if name in names:
                    raise InputError("another command has that name")
                if not inspect.isroutine(function):
                    raise InputError("it is not a function")
                returns = function.__annotations__.get("return") not in (None, "None")
                command = (
                    with_worker_flags(_delivering(function, who))
                    if returns
                    else _printing(function)
                )
                command = with_reading_flags(command)
                trial = typer.Typer(add_completion=False)
                trial.command(name)(command)
                typer.main.get_command(trial)
            except Exception as error:
                raise_if_fatal(error)
                if (failure := f"{who} is left out: {cause(error)}") not in catalogue.failures:
                    catalogue.failures.append(failure)
            else:
                names.add(name)
                yield name, command


def _printing(function: Callable[..., None]) -> Callable[..., None]:
    """A command without a result prints its own output, even under a --json of its own."""

    @wraps(function)
    def command(**given: Any) -> None:
        with redirect_stdout(streams.results()):
            function(**given)

    return command


def _delivering(function: Callable[..., Any], who: str) -> Callable[..., None]:
    def command(*, json: options.Json = False, report: options.Report = None, **given: Any) -> None:
        from riskcore.results import Result

        values = (
            v for value in given.values() for v in (value if isinstance(value, list) else [value])
        )
        output.check_outputs([report], [value for value in values if isinstance(value, Path)])
        if not isinstance(result := function(**given), Result):
            raise PluginError(
                f"{who} returned {type(result).__name__}, not a result. It must return one, such "
                "as an rc.Summary, or be annotated -> None."
            )
        output.deliver(result, json, report)

    # The return annotation is never evaluated, so it need not import anything at start-up.
    own = {name: hint for name, hint in function.__annotations__.items() if name != "return"}
    hints = get_type_hints(
        SimpleNamespace(__annotations__=own), function.__globals__, include_extras=True
    )
    parameters = [
        parameter.replace(annotation=hints.get(name, parameter.empty))
        for name, parameter in inspect.signature(function).parameters.items()
    ]
    flags = list(inspect.signature(command).parameters.values())[:2]
    command.__signature__ = inspect.Signature([*parameters, *flags])  # type: ignore[attr-defined]
    command.__annotations__ = hints | {flag.name: flag.annotation for flag in flags}
    command.__doc__ = function.__doc__
    return command
