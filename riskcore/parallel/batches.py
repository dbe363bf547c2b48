"""Feeding a pool with batches of tasks, and putting the answers back in order."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Protocol

import attrs

from riskcore.errors import WorkerError
from riskcore.parallel.payload import Answer, Payload
from riskcore.parallel.pickling import Unpicklable

# Long enough to hide the cost of sending, and short enough to end together.
_BATCH_SECONDS, _MOST_TASKS = 0.2, 256
_BATCHES_AHEAD = 4
_TRIES, _MOST_DEATHS_IN_A_ROW = 3, 20
_DIED = f"Its worker process died {_TRIES} times, as when memory runs out or compiled code crashes."


class Pool(Protocol):
    @property
    def size(self) -> int:
        """The most batches to have out at once."""

    def submit(self, key: int, batch: bytes) -> None: ...
    def collect(self, block: bool) -> dict[int, bytes | None]: ...
    def close(self) -> None: ...


@attrs.frozen
class _Batch:
    start: int
    tasks: list[Any]
    tries: int = 0

    @property
    def is_last_try(self) -> bool:
        return self.tries + 1 >= _TRIES


@attrs.define
class Dispatcher:
    """``pace`` is the seconds that a task takes, as far as is known."""

    pool: Pool
    payload: Payload
    tasks: Iterator[Any]
    left: int
    pace: float
    lost: Callable[[Any, str], Any] | None
    unpicklable: Callable[[list[Any], Unpicklable], list[Any]]
    """Runs, or refuses, the tasks that cannot go to a worker or whose results cannot return."""
    _taken: int = 0
    _deaths: int = 0
    _out: dict[int, _Batch] = attrs.Factory(dict)
    _again: deque[_Batch] = attrs.Factory(deque)
    _back: dict[int, tuple[_Batch, bytes | Answer]] = attrs.Factory(dict)

    def results(self) -> Iterator[Any]:
        """Yield the results in the order of the tasks. The first task to raise ends them."""
        position = 0
        self._feed()
        while self._out or self._back:
            self._collect(block=position not in self._back)
            self._feed()
            if position in self._back:
                batch, answer = self._back.pop(position)
                position += len(batch.tasks)
                self._feed()
                for result in self._opened(batch, answer):
                    yield result
                    # The caller may take long over each, and no worker should wait for that.
                    self._collect(block=False)
                    self._feed()

    def _feed(self) -> None:
        while len(self._out) < self.pool.size and (batch := self._next()):
            try:
                self.pool.submit(batch.start, self.payload.batch(batch.tasks))
                self._out[batch.start] = batch
            except Unpicklable as error:
                self._back[batch.start] = batch, Answer([], error)

    def _next(self) -> _Batch | None:
        # A last try runs alone, since Dask blames a death on every batch that the worker held.
        if any(batch.is_last_try for batch in self._out.values()):
            return None
        if self._again:
            return None if self._out and self._again[0].is_last_try else self._again.popleft()
        if len(self._back) >= _BATCHES_AHEAD * self.pool.size:
            return None
        share = (self.left - self._taken) / (2 * self.pool.size)
        count = max(1, int(min(_BATCH_SECONDS / max(self.pace, 1e-6), share, _MOST_TASKS)))
        batch = _Batch(self._taken, list(islice(self.tasks, count)))
        self._taken += len(batch.tasks)
        return batch if batch.tasks else None

    def _collect(self, block: bool) -> None:
        for start, answer in self.pool.collect(block).items():
            batch = self._out.pop(start)
            self._deaths = self._deaths + 1 if answer is None else 0
            if answer is not None:
                self._back[start] = batch, answer
            elif self._deaths > _MOST_DEATHS_IN_A_ROW + _TRIES * self.pool.size:
                raise WorkerError("Every worker process dies. To see why, run again with jobs=1.")
            elif not batch.is_last_try:
                # One by one, so that a task which kills its worker takes no other with it.
                alone = enumerate(batch.tasks, start)
                self._again.extend(_Batch(at, [task], batch.tries + 1) for at, task in alone)
            elif self.lost:
                self._back[start] = batch, Answer([self.lost(batch.tasks[0], _DIED)])
            else:
                raise WorkerError(f"A part of the job failed. {_DIED} Try fewer jobs.")

    def _opened(self, batch: _Batch, data: bytes | Answer) -> Iterator[Any]:
        answer = self.payload.answer(data) if isinstance(data, bytes) else data
        if isinstance(answer.error, Unpicklable):
            yield from self.unpicklable(batch.tasks, answer.error)
            return
        if answer.seconds:
            self.pace = (self.pace + answer.seconds / len(batch.tasks)) / 2
        yield from answer.results
        if answer.error:
            raise answer.error
