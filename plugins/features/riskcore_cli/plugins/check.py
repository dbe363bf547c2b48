"""``riskcore plugins check``."""

from __future__ import annotations

import sys
import textwrap
from collections import Counter
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import attrs
import typer

from riskcore.errors import printable
from riskcore.registry.kinds import catalogue
from riskcore_cli import output, stderr
from riskcore_cli.flags import options

if TYPE_CHECKING:
    from riskcore.testing.kit import CheckResult

_WIDTH, _MARGIN = 80, " " * 6
_MARKS = {"pass": "pass", "fail": "FAIL", "remark": "note", "skipped": "skip"}


def check(
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME_OR_FILE...",
            help="A method's name or spec, a pipeline, a package or distribution, or a .py file.",
        ),
    ],
    json: options.Json = False,
) -> None:
    """Run the conformance kit. The exit status is 1 if a check fails."""
    from riskcore.results import SCHEMA
    from riskcore.testing.kit import examine
    from riskcore_cli.plugins.targets import methods_of

    stdout, rows = sys.stdout, []

    def say(text: str) -> None:
        if not json:
            print(text, file=stdout, flush=True)

    # What a plugin prints must not spoil the table or the JSON.
    with redirect_stdout(sys.stderr):
        methods = [method for target in targets for method in methods_of(target)]
        for label, kind, method in methods:
            say(_wrapped(f"{label} ({kind})", ""))
            skipped_for = None
            for finding in examine(method):
                rows.append({"method": label, "kind": kind, **attrs.asdict(finding)})
                repeated = finding.status == "skipped" and finding.problem == skipped_for
                say(f"{_MARKS[finding.status]}  {finding.check}")
                if finding.problem and not repeated:
                    say(_explained(finding))
                skipped_for = finding.problem
            say("")
    counts = Counter(row["status"] for row in rows)
    say(_conclusion(counts))
    for failure in catalogue.failures:
        stderr.say(f"Note: {failure}")
    if json:
        output.print_json({"schema": SCHEMA, "results": rows, "notices": catalogue.failures})
    if counts["fail"]:
        raise typer.Exit(1)


def _explained(finding: CheckResult) -> str:
    lines = [_wrapped(str(finding.problem), _MARGIN)]
    if finding.example:
        lines.append(f"{_MARGIN}Example:")
        lines += [_wrapped_code(line, f"{_MARGIN}  ") for line in finding.example.splitlines()]
        lines.append(_wrapped(f"Fix: {finding.remedy}", _MARGIN))
    return "\n".join(lines)


def _wrapped(text: str, margin: str) -> str:
    """A path that is too long for a line stays whole, so that an editor can open it."""
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=margin,
        subsequent_indent=margin,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _wrapped_code(line: str, margin: str) -> str:
    """Break a line of Python at its spaces, with backslashes, so that it can still be pasted."""
    code, sign, comment = printable(line).partition("  # ")
    pieces = textwrap.wrap(
        code, _WIDTH - len(margin) - 6, break_long_words=False, break_on_hyphens=False
    )
    above = f"{_wrapped(comment, f'{margin}# ')}\n" if sign else ""
    return above + margin + f" \\\n{margin}    ".join(pieces)


def _conclusion(counts: Counter[str]) -> str:
    total, failed = sum(counts.values()), counts["fail"]
    words = {"remark": "with a note", "skipped": "skipped"}
    others = ", ".join(f"{counts[key]} {word}" for key, word in words.items() if counts[key])
    head = f"{failed} of {total} checks failed" if failed else f"None of {total} checks failed"
    return f"{head} ({others})." if others else f"{head}."
