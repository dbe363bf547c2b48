"""Deciding whether a job is worth workers, and running it."""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, TypeVar

from riskcore.errors import WorkerError
from riskcore.parallel.batches import Dispatcher, Pool
from riskcore.parallel.choice import Choice, current
from riskcore.parallel.payload import Payload, alone, thread_libraries
from riskcore.parallel.pickling import Unpicklable
from riskcore.parallel.processes import Processes, can_fork

T = TypeVar("T")
R = TypeVar("R")

# The work that must remain for workers to pay. One that is not forked has to import everything.
WORTH_A_FORK, WORTH_A_START = 0.3, 5.0
_UNKNOWN_PACE = 1.0


def spread(
    function: Callable[[T], R],
    tasks: Iterable[T],
    count: int,
    *,
    seconds: float = 0.0,
    lost: Callable[[T, str], R] | None = None,
) -> Iterator[R]:
    """Yield ``function(task)`` for each of ``count`` tasks, in order, where ``using`` said.

    A result must depend on its task alone: give each task its own seed. ``function`` goes to each
    worker once, so it should carry what the tasks share. Tasks are drawn, and results held, only a
    little ahead of the caller. What a task raises is raised here, in its turn.

    The first tasks run in this process, and their time decides whether the rest are worth workers.
    A caller with a few long tasks can spare that wait with ``seconds``, the least that all of them
    take. ``lost`` makes the result of a task that keeps killing its worker from the task and the
    reason. Without it, that is an error.
    """
    choice = current()
    if choice is None or count <= 1:
        return map(function, tasks)  # A lone task may spread its own parts.
    return _Spread(function, iter(tasks), count, choice, lost).results(seconds)


class _Spread:
    def __init__(
        self,
        function: Callable[[Any], Any],
        tasks: Iterator[Any],
        count: int,
        choice: Choice,
        lost: Callable[[Any, str], Any] | None,
    ) -> None:
        self._function, self._tasks, self._left = function, tasks, count
        self._client, self._lost = choice.client, lost
        self._processes = choice.processes()
        self._libraries = thread_libraries()
        self._warned, self._forks = False, True

    def results(self, seconds: float) -> Iterator[Any]:
        pace = _UNKNOWN_PACE
        if self._client is None and not self._pays(seconds):
            pace = yield from self._begin_here()
        if self._left <= 0:
            return
        try:
            payload = Payload(self._function)
        except Unpicklable as error:
            for task in self._tasks:
                yield from self._here_instead([task], error)
            return
        with payload, closing(self._pool(payload)) as pool:
            left = (self._tasks, self._left, pace)
            yield from Dispatcher(pool, payload, *left, self._lost, self._here_instead).results()

    def _begin_here(self) -> Generator[Any, None, float]:
        """Run tasks until the rest are worth workers, and return the seconds that one takes."""
        first, later, done = 0.0, 0.0, 0
        for task in self._tasks:
            started = time.perf_counter()
            result = self._here(task)
            seconds = time.perf_counter() - started
            yield result
            self._left, done = self._left - 1, done + 1
            first, later = (seconds, 0.0) if done == 1 else (first, later + seconds)
            # The first task also imports and compiles, so it counts only if it is long.
            pace = later / (done - 1) if done > 1 else max(first - 1, 0.0)
            if self._pays(pace * self._left):
                return pace
        self._left = 0
        return 0.0

    def _pays(self, seconds: float) -> bool:
        if min(self._processes, self._left) <= 1 or seconds < WORTH_A_FORK:
            return False
        self._forks = self._forks and can_fork()  # It is too slow to ask after every task.
        return self._forks or seconds >= WORTH_A_START

    def _pool(self, payload: Payload) -> Pool:
        if self._client is None:
            return Processes(payload.data, self._processes)
        from riskcore.parallel.cluster import Cluster

        return Cluster(payload.data, self._client)

    def _here(self, task: Any) -> Any:
        with alone(self._libraries):
            return self._function(task)

    def _here_instead(self, tasks: list[Any], error: Unpicklable) -> list[Any]:
        remedy = "Open files and connections inside a method's functions, not in its fields."
        if self._client is not None:
            raise WorkerError(f"The job cannot be sent to the cluster: {error}. {remedy}")
        if not self._warned:
            self._warned = True
            message = "The job runs on one core, since it cannot be pickled: %s. %s"
            logging.getLogger("riskcore").warning(message, error, remedy)
        return [self._here(task) for task in tasks]
