"""Building the commands that plugins give. One that returns a result gets --json and --report."""

import inspect
from collections.abc import Callable, Collection
from contextlib import redirect_stdout
from copy import copy
from functools import wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any, get_args, get_type_hints

import typer
from typer.core import TyperCommand, TyperOption

from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.entry import Precedence
from riskcore.registry.kinds import catalogue
from riskcore_cli import output, runs, streams
from riskcore_cli.flags import options
from riskcore_cli.flags.reading import with_reading_flags
from riskcore_cli.flags.workers import with_worker_flags

_GIVEN = "riskcore.given"


def as_command(function: Callable[..., None]) -> typer.Typer:
    """Make a command of a function that delivers its own output."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(function)
    return app


def commands(words: Collection[str] | None = None) -> dict[str, Any]:
    """Build every plugin's commands. One that cannot be built is left out, and noted as a failure.

    A name belongs to the package that comes with riskcore, so no script changes its meaning.
    Flags take time to build, so a bundled command that is not among ``words`` gets only its help.
    """
    built: dict[str, Any] = {}
    answers = catalogue.call_each("riskcore_commands")
    answers.sort(key=lambda answer: answer[0].origin.standing is not Precedence.BUNDLED)
    for plugin, answer in answers:
        bundled = plugin.origin.standing is Precedence.BUNDLED
        for name, given in answer.items():
            who = f'The command "{name}" of {plugin}'
            try:
                if name in built:
                    raise InputError("another command has that name")
                app = given if isinstance(given, typer.Typer) else _app(given, who)
                idle = words is not None and name not in words
                if idle and bundled and len(app.registered_commands) == 1:
                    text = inspect.getdoc(app.registered_commands[0].callback)
                    built[name] = TyperCommand(name, help=text)
                else:
                    built[name] = _built(app)
                built[name].name = name
            except Exception as error:
                raise_if_fatal(error)
                if (failure := f"{who} is left out: {cause(error)}") not in catalogue.failures:
                    catalogue.failures.append(failure)
    return built


def _app(function: Any, who: str) -> typer.Typer:
    if not inspect.isroutine(function):
        raise InputError("it is not a function")
    returns = function.__annotations__.get("return") not in (None, "None")
    command = with_worker_flags(_delivering(function, who)) if returns else _printing(function)
    return as_command(with_reading_flags(command, may_read_returns=True))


def _built(app: typer.Typer) -> Any:
    for info in app.registered_commands:
        info.cls = _Command
    return typer.main.get_command(app)


class _Command(TyperCommand):
    """Refuses a flag that is given twice, where typer would keep the last. Notes the run."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # A twin whose flags are all repeatable parses the words as the command will.
        twin, single = copy(self), []
        twin.params = [copy(parameter) for parameter in self.params]
        for parameter in twin.params:
            if isinstance(parameter, TyperOption) and not (parameter.multiple or parameter.count):
                parameter.multiple = True
                single.append(parameter)
        try:
            given = twin.make_parser(ctx).parse_args(list(args))[0]
        except Exception as error:  # typer exports no class for a flag that it does not know
            if flag := getattr(error, "option_name", None):
                self._point_elsewhere(flag)
            raise
        for option in single:
            if len(values := list(dict.fromkeys(given.get(str(option.name), ())))) > 1:
                raise repeated(max(option.opts, key=len), *values[:2])
        ctx.meta[_GIVEN] = given
        return super().parse_args(ctx, args)

    def _point_elsewhere(self, flag: str) -> None:
        """Name the command that has this flag, if it can do this command's job as well."""
        if flag in _flags_of(self):
            return
        for name, other in commands().items():
            if {flag, f"--{self.name}"} <= _flags_of(other):
                raise InputError(
                    f"riskcore {self.name} has no {flag}. Use riskcore {name}, with --{self.name}."
                ) from None

    def invoke(self, ctx: Any) -> Any:
        if not ctx.params.get("json"):
            return super().invoke(ctx)
        named = [path for name in self.path_names() for path in _values(ctx, name)]
        with runs.noted([str(self.name), *self.essential_words(ctx)], named):
            return super().invoke(ctx)

    def essential_words(self, ctx: Any) -> list[str]:
        """Give the arguments that the result depends on, each flag under its long name."""
        flags: list[str] = []
        operands: list[str] = []
        for parameter in self.params:
            values = _values(ctx, parameter.name)
            if not values or runs.is_incidental(str(parameter.name)):
                continue
            if not isinstance(parameter, TyperOption):
                operands += values
            elif parameter.is_flag:
                flags.append(
                    max(parameter.opts if values[-1] else parameter.secondary_opts, key=len)
                )
            else:
                flags += [f"{max(parameter.opts, key=len)}={value}" for value in values]
        like_flags = any(word.startswith("-") and word != "-" for word in operands)
        return [*flags, "--", *operands] if like_flags else [*operands, *flags]

    def path_names(self) -> list[str]:
        """Name the parameters that are declared as paths, other than the usual outputs."""
        assert self.callback is not None
        return [
            name
            for name, parameter in inspect.signature(self.callback).parameters.items()
            if _holds_path(parameter.annotation) and not runs.is_incidental(name)
        ]


def _flags_of(command: Any) -> set[str]:
    return {flag for parameter in command.params for flag in parameter.opts}


def _values(ctx: Any, name: str | None) -> list[Any]:
    """Give a parameter's values as they were typed."""
    given = ctx.meta[_GIVEN].get(name)
    if isinstance(given, list | tuple):
        return list(given)
    return [given] if isinstance(given, str) else []


def _holds_path(hint: Any) -> bool:
    return hint is Path or any(map(_holds_path, get_args(hint)))


def repeated(flag: str, first: object, second: object) -> InputError:
    return InputError(
        f'{flag} takes one value here, but was given "{first}" and "{second}". Give it once, and '
        "run the command again for the other."
    )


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
