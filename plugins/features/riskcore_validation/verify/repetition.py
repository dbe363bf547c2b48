"""Running a command again, so that it prints nothing, writes nothing and stays on this machine."""

import io
import json
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import typer

from riskcore.errors import InputError, RiskcoreError
from riskcore_cli import assembly, runs, streams
from riskcore_files.formats.opener import opened_by
from riskcore_validation.verify.inputs import Inputs

# A record may start only these, which write nothing but what ``check_outputs`` has passed.
READ_ONLY = frozenset(
    {"backtest", "compare", "copula", "copula-study", "describe", "forecast", "portfolio"}
    | {"reproduce", "rules", "scenarios", "stress-period", "study"}
)
# Even at the user's word: these write files or load them, under flags of their own.
_NEVER = {
    "demo": "It reads no file of yours: run it again.",
    "monitor": "Its result depends on its state, whose audit trail records each run.",
    "plugins": "It has no record.",
    "verify": "Verify the first result again.",
}


def repeat(
    arguments: Sequence[str], inputs: Inputs, *, trusted: bool
) -> tuple[dict[str, Any], list[str]]:
    """Give the JSON of a command, and the arguments that ran. ``trusted`` ones are the user's."""
    name, *words = arguments or [""]
    if name in _NEVER:
        raise InputError(f'verify does not repeat "{name}". {_NEVER[name]}')
    if not (trusted or name in READ_ONLY):
        raise InputError(
            f'The record names the command "{name}", which does not come with riskcore and might '
            "write files. If you trust it, give it with its arguments: --command TEXT."
        )
    command: Any = assembly.commands([name]).get(name)
    if not hasattr(command, "essential_words"):
        raise InputError(f'There is no command "{name}" that gives a result. See: riskcore --help')
    # The command's own parser knows no --plugin and no --limit. Outputs and workers are left out.
    words = command.essential_words(_parsed(command, words))
    context = _parsed(command, ["--json", *words])
    for key in command.path_names():
        context.params[key] = _relocated(context.params[key], inputs)
    printed = io.StringIO()
    try:
        with (
            redirect_stderr(io.StringIO()),
            redirect_stdout(printed),
            streams.reserved(for_good=False),
            runs.repeating(),
            opened_by(inputs.open),
        ):
            command.invoke(context)
    except (RiskcoreError, typer.Exit):
        if not printed.getvalue():  # A desk that cannot be judged is an error after the output.
            raise
    try:
        return dict(json.loads(printed.getvalue())), [name, *words]
    except (ValueError, TypeError):
        raise InputError(f'The command "{name}" printed no result under --json.') from None


def _parsed(command: Any, words: list[str]) -> Any:
    try:
        return command.make_context(command.name, list(words), help_option_names=[])
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer does not export its errors' base
            raise
        why = error.format_message().rstrip(".")
        raise InputError(
            f'"{command.name}" does not take these arguments: {why}. Use the riskcore that made '
            "the result, or correct them with --command."
        ) from None


def _relocated(value: Any, inputs: Inputs) -> Any:
    if isinstance(value, list | tuple):
        return [_relocated(each, inputs) for each in value]
    place = None if value is None else inputs.place_of(str(value))
    return value if place is None else type(value)(place)
