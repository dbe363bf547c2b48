"""``riskcore plugins``."""

import textwrap
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from riskcore.errors import printable
from riskcore.registry.interface import INTERFACE
from riskcore.registry.kinds import catalogue
from riskcore.registry.parameters import check_choice
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.plugins import check, new

app = typer.Typer(
    help="List, show, check and start plugins.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
)
app.command()(check.check)
app.command()(new.new)


@app.command("list")
def list_methods(
    kind: Annotated[
        str | None, typer.Argument(help="One kind only, such as backtests or hooks.")
    ] = None,
    json: options.Json = False,
) -> None:
    """List every method and hook, with its package. A broken one is shown with the cause."""
    from riskcore.report.content import Table
    from riskcore_cli.plugins.description import outline, strays
    from riskcore_cli.terminal import show_table

    kinds = [*catalogue.registries, "hooks"]
    if kind is not None:
        kinds = [check_choice("kind", kind, kinds)]
    hooks = _hooks() if "hooks" in kinds else []
    kinds = [each for each in kinds if each != "hooks"]
    entries = (sorted(catalogue.entries(k), key=lambda e: (e.name, e.package)) for k in kinds)
    rows = [outline(entry) for some in entries for entry in some]
    if json:
        _print_json(rows, strays(), hooks=hooks)
        return
    tables = []
    for each in kinds:
        cells = [
            [row["name"], _source(row), " ".join([*_marks(row), row["summary"] or ""])]
            for row in rows
            if row["kind"] == each
        ]
        tables.append(Table(["Name", "From", "Summary"], "<<<", cells, each))
    if hooks:
        cells = [[row["plugin"], _source(row), _offer(row)] for row in hooks]
        tables.append(Table(["Module", "From", "Adds"], "<<<", cells, "hooks"))
    for table in tables:
        show_table(table, output.console())
        print()
    print(f"The plugin interface is at version {INTERFACE}.")
    for failure in (*catalogue.failures, *strays()):
        stderr.say(failure)


@app.command()
def show(
    name: Annotated[str, typer.Argument(help="A method's name, bare or qualified.")],
    json: options.Json = False,
) -> None:
    """Show a method's formula, source and parameters."""
    from riskcore.registry.lookup import entries_named
    from riskcore_cli.plugins.description import details, outline

    rows = [outline(entry) | details(entry) for entry in entries_named(name)]
    if json:
        _print_json(rows)
        return
    for row in rows:
        lines = [f"{row['qualified_name']}  ({row['kind']}, from {_source(row)})", ""]
        lines += [line for mark in _marks(row) for line in (*textwrap.wrap(mark, 80), "")]
        if not row["error"]:
            lines += (row["description"] or "It has no docstring.").splitlines()
        if "question" in row:
            lines += ["", f"Question: {row['question']}"]
        if row.get("needs"):
            lines += [] if "question" in row else [""]
            lines.append(f"Needs: {', '.join(row['needs'])}")
        if row.get("parameters"):
            lines += ["", "Parameters:"]
            lines += [f"  {p['name']}={p['default']}: {p['allowed']}" for p in row["parameters"]]
        if row.get("file"):
            lines += ["", f"Defined in {row['file']}"]
        print("\n".join(map(printable, lines)))


def _marks(row: dict[str, Any]) -> list[str]:
    marks = [f"BROKEN: {row['error']}"] if row["error"] else []
    marks += [f"HIDDEN by {rival}." for rival in row["hidden_by"]]
    return marks + [f"TIED with {rival}." for rival in row["tied_with"]]


def _hooks() -> list[dict[str, Any]]:
    commands = catalogue.call_each("riskcore_commands")
    return [
        {
            "hook": hook,
            "plugin": plugin.name,
            "distribution": plugin.origin.distribution,
            "version": plugin.origin.version,
            "commands": [name for author, names in commands if author == plugin for name in names]
            if hook == "riskcore_commands"
            else [],
            "kinds": [kind for kind in catalogue.registries if catalogue.owner(kind) == plugin]
            if hook == "riskcore_kinds"
            else [],
        }
        for hook, plugin in catalogue.hook_plugins()
    ]


def _offer(row: dict[str, Any]) -> str:
    return {
        "riskcore_commands": f"commands: {', '.join(row['commands']) or 'none'}",
        "riskcore_kinds": f"kinds: {', '.join(row['kinds']) or 'none'}",
        "riskcore_read": "a file reader",
        "riskcore_register": "methods",
        "riskcore_report_sections": "report sections",
        "riskcore_write": "a file writer",
    }[row["hook"]]


def _source(row: dict[str, Any]) -> str:
    return f"{row['distribution']} {row['version']}" if row["distribution"] else "your own code"


def _print_json(rows: list[dict[str, Any]], notices: Sequence[str] = (), **more: object) -> None:
    from riskcore.results import SCHEMA

    document = {"schema": SCHEMA, "interface": INTERFACE, "results": rows, **more}
    output.print_json(document | {"notices": [*catalogue.failures, *notices]})
