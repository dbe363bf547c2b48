"""The flags that say where a command's work runs."""

import inspect
from typing import Any

from riskcore_cli.flags.sets import Command, Flags, with_flags

_FLAGS: Flags = {
    "jobs": (int, "N", "The most cores to use; by default, all."),
    "scheduler": (str, "ADDRESS", "A Dask scheduler to send the work to."),
}


def with_worker_flags(command: Command) -> Command:
    """Add --jobs and --scheduler, which hold for all that the command calls."""

    def run(flags: dict[str, Any], /, **given: Any) -> None:
        from riskcore.parallel import using

        with using(**flags):
            command(**given)

    has_own = _FLAGS.keys() & inspect.signature(command).parameters.keys()
    return command if has_own else with_flags(command, _FLAGS, run)
