"""Assembling the commands, and turning errors into exit codes."""

import errno
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer.core import TyperGroup

from riskcore.errors import InputError, PluginError, RiskcoreError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.kinds import catalogue
from riskcore.size_limits import limits
from riskcore_cli import assembly, caches, output, stderr, streams

_ERROR, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_HELP = ["-h", "--help"]
# The help lists these first, and then any others.
_ORDER: tuple[str, ...] = (
    "demo",
    "compare",
    "forecast",
    "backtest",
    "monitor",
    "verify",
    "describe",
    "portfolio",
    "copula",
    "rules",
)
_ORDER += ("scenarios", "stress-period", "study", "copula-study", "reproduce", "plugins")


def run(arguments: Sequence[str] | None) -> None:
    """Run a command, and exit with its status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for_json = "--json" in words and set(_HELP).isdisjoint(words)
    try:
        with (
            streams.reserved(for_good=arguments is None) if for_json else nullcontext(),
            caches.somewhere_writable(),
            stderr.attached(),
            output.invoked_as(words),
        ):
            # These two come before the parser: a file may add commands, and a limit binds it too.
            settings, rest = _take("--limit", "a name and a value: --limit rows=50M", words)
            files, rest = _take("--plugin", "a file: --plugin desk_model.py", rest)
            with limits(**_limits_by_name(settings)):
                for file in files:
                    catalogue.load_file(Path(file))
                _invoke(assemble(rest), rest)
    except RiskcoreError as error:
        _fail(str(error))
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        _fail(
            f"The memory ran out{detail}. Ask for fewer draws, rules or days, or use a machine "
            "with more."
        )
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        sys.exit(_BROKEN_PIPE)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _fail(
            f"{error.filename or 'The output'} could not be written: {error.strerror}. Free some "
            "space, or write to another disk."
        )


def _fail(message: str) -> NoReturn:
    stderr.say(f"Error: {message}")
    sys.exit(_ERROR)


def _invoke(app: TyperGroup, arguments: list[str]) -> None:
    """Run the application. A fault that no engine caught, in a plugin's code, is the plugin's."""
    if not arguments or arguments[0] not in app.commands:
        # The command that is missing from the help, or not found, may be a broken plugin's.
        for failure in catalogue.failures:
            stderr.say(f"Note: {failure}")
    try:
        app(arguments, prog_name="riskcore")
    except SystemExit as stop:
        sys.stdout.flush()  # while a failure can still be reported
        behind = stop.__context__
        if isinstance(behind, typer.Exit) or (isinstance(stop.code, int | None) and stop.code != 1):
            raise
        # Only typer.Exit is a finding. rich and typer also answer a closed pipe with status 1.
        if isinstance(behind, BrokenPipeError):
            raise behind from None
        if isinstance(behind, typer.Abort):  # typer's answer to any EOFError
            _blame(behind.__cause__ or behind)
        _blame(stop)
    except Exception as error:
        unwritten = isinstance(error, OSError) and error.errno in {errno.EPIPE, *_NO_ROOM}
        if unwritten or isinstance(error, RiskcoreError):
            raise
        _blame(error)


def _blame(error: BaseException) -> NoReturn:
    from riskcore.registry.blame import culprit

    raise_if_fatal(error)
    if place := culprit(error):
        raise PluginError(f"The plugin {place}, raised {cause(error)}") from error
    if isinstance(error, SystemExit | typer.Abort):
        raise RiskcoreError(f"The command was cut short by {cause(error)}") from error
    raise error


def _take(flag: str, needs: str, arguments: list[str]) -> tuple[list[str], list[str]]:
    """Part the values of a flag, before or after the command, from the other arguments."""
    values, rest, words = [], [], iter(arguments)
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif word == flag or word.startswith(f"{flag}="):
            values.append(word.partition("=")[2] or next(words, ""))
        else:
            rest.append(word)
    if not all(values):
        raise InputError(f"{flag} needs {needs}")
    return values, rest


def _limits_by_name(settings: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--limit {setting} is not valid. Write NAME=VALUE: --limit rows=50M")
        if values.setdefault(name, value) != value:
            raise assembly.repeated(f"--limit {name}", values[name], value)
    return values


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"riskcore {version('riskcore')}")
        raise typer.Exit


def _root(
    plugin: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A Python file that registers methods. Repeatable."),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Change a limit: bytes, rows, columns, spec, memory or draws, as in bytes=2GiB "
            "or rows=50M. Repeatable.",
        ),
    ] = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast VaR and ES, and find out whether a forecast can be trusted."""


def assemble(words: Sequence[str] | None = None) -> TyperGroup:
    """Return the application, with every plugin's commands, fit to run ``words`` or any."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": _HELP},
    )
    group = typer.main.get_group(app)
    commands = assembly.commands(words)
    for name in dict.fromkeys([*(name for name in _ORDER if name in commands), *commands]):
        group.add_command(commands[name], name)
    return group
