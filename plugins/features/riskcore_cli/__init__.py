"""The command line: the application, the basic commands, and starting a plugin package."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from riskcore.interrupts import end_on_ctrl_c
from riskcore_cli import streams


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: 0 done, 1 a finding, such as a rejection, 2 any error.

    A caller that gives ``arguments`` keeps its own handling of Ctrl-C.
    """
    if arguments is None:
        end_on_ctrl_c()
    try:
        streams.make_tolerant()
        from riskcore_cli.app import run  # only now, so that Ctrl-C during the import is clean too

        run(arguments)
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException:  # Left to Python it would have status 1. A Rust panic is no Exception.
        with suppress(Exception):
            sys.__excepthook__(*sys.exc_info())
            print(
                "Error: riskcore crashed, which says nothing about your forecasts. If the lines "
                "above name a package that is missing or damaged, reinstall it. Otherwise please "
                "report them.",
                file=sys.stderr,
            )
        sys.exit(2)
    finally:
        streams.drop_unwritable()
