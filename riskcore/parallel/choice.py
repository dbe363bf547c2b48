"""Where the work inside a block runs: how many cores, or which cluster."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

import attrs

from riskcore.errors import InputError
from riskcore.registry.parameters import check_count


@attrs.frozen
class Choice:
    """``client`` is a Dask client. Without it or ``jobs``, all cores are used."""

    jobs: int | None = None
    client: Any = None

    def processes(self) -> int:
        """The most worker processes to start on this machine."""
        if multiprocessing.current_process().daemon:
            return 1  # Python lets it have no children.
        if self.jobs is not None:
            return self.jobs
        if text := os.environ.get("RISKCORE_JOBS"):
            return check_count("RISKCORE_JOBS", int(text) if text.isdecimal() else text, 1)
        if multiprocessing.parent_process() is not None:
            return 1  # The user's own pool has the cores.
        from loky import cpu_count  # unlike the standard one, it heeds a container's quota

        return int(cpu_count())


_DEFAULT = Choice()
_choice: ContextVar[Choice] = ContextVar("choice", default=_DEFAULT)
_in_task: ContextVar[bool] = ContextVar("in_task", default=False)


def current() -> Choice | None:
    """Give the choice in force, or None inside a task, which is never spread again."""
    return None if _in_task.get() else _choice.get()


@contextmanager
def inside_task() -> Iterator[None]:
    token = _in_task.set(True)
    try:
        yield
    finally:
        _in_task.reset(token)


@contextmanager
def using(jobs: int | None, scheduler: Any) -> Iterator[None]:
    """Apply ``jobs=`` and ``scheduler=``. Without either, the caller's choice holds."""
    if jobs is not None and scheduler is not None:
        raise InputError(
            "jobs counts this machine's cores, and scheduler sends the work to a cluster. Give one."
        )
    with ExitStack() as stack:
        choice = _choice.get() if jobs is None else Choice(check_count("jobs", jobs, 1))
        if scheduler is not None and not _in_task.get():
            from riskcore.parallel.cluster import connected

            choice = Choice(client=stack.enter_context(connected(scheduler)))
        stack.callback(_choice.reset, _choice.set(choice))
        yield
