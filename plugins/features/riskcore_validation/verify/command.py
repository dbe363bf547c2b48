"""``riskcore verify``."""

from pathlib import Path
from typing import Annotated

import typer

from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option


def verify(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="What a command printed under --json.")
    ],
    data: Annotated[
        list[Path] | None,
        option(metavar="PATH", help="An input that has moved, or its folder. Repeatable."),
    ] = None,
    command: Annotated[
        str | None,
        option(metavar="TEXT", help="The command to repeat, if not the one on record."),
    ] = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Repeat a run, and say whether its inputs, versions and results still agree.

    Rows that the inputs have gained since are left out. Whatever the record says, no plugin file
    is loaded, no scheduler is reached and no file is written: give --plugin yourself. The exit
    status is 1 if inputs or results differ. Other versions alone do not make it so.
    """
    from riskcore_validation.verify.verification import verification_of

    output.check_outputs([report], [result, *(data or ())])
    found = verification_of(result, data or [], command)
    output.check_outputs([report], found.paths)
    output.deliver(found, json, report)
    output.exit_if(not found.verified)
