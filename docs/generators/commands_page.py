"""The reference of commands and flags, from the typer application."""

import inspect

import typer
from plain_text import code, inline, paragraphs, table

from riskcore_cli.app import assemble


def body():
    yield from _section("riskcore", assemble())


def _section(name, command, parent=None):
    context = typer.Context(command, parent, name.split()[-1])
    yield f"## {name}"
    yield from paragraphs(inspect.cleandoc(command.help))
    yield f"<pre>{code(' '.join([name, *command.collect_usage_pieces(context)]))}</pre>"
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    if rows := [[code(flag), inline(text)] for flag, text in records]:
        yield table(["argument or flag", "meaning"], rows)
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _section(f"{name} {word}", subcommand, context)
