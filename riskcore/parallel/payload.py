"""A function on its way to workers, batches of its tasks, and the answers that come back."""

import pickle
import secrets
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

import attrs
from threadpoolctl import ThreadpoolController

from riskcore import progress, size_limits
from riskcore.errors import PluginError, RiskcoreError, WorkerError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.parallel import methods
from riskcore.parallel.choice import inside_task
from riskcore.parallel.pickling import Known, Unpicklable, by_value, dump, load

Function = Callable[[Any], Any]


@attrs.frozen
class Answer:
    """The results of a batch's tasks, up to the first that raised ``error``."""

    results: list[Any]
    error: BaseException | None = None
    seconds: float = 0.0


# A forked worker, or a Dask worker in a thread, finds a payload here and needs no copy of it.
_at_home: dict[str, "Payload"] = {}
# Registries and caches belong to the process, so a Dask worker's threads must take turns.
_turn = threading.Lock()


class Payload:
    """The caller's end."""

    def __init__(self, function: Function) -> None:
        self.function, self.limits = function, size_limits.current()
        self._modules = methods.own_modules()
        with by_value(self._modules):
            contents, self.known, packages = dump((function, methods.listing()), {})
        self._key, self._in_tasks = secrets.token_hex(16), dict[int, Any]()
        self.data = pickle.dumps((self._key, methods.requirements(packages), self.limits, contents))

    def __enter__(self) -> "Payload":
        _at_home[self._key] = self
        return self

    def __exit__(self, *error: object) -> None:
        del _at_home[self._key]

    def batch(self, tasks: Sequence[Any]) -> bytes:
        with by_value(self._modules):
            contents, copied, packages = dump(tasks, self.known)
        self._in_tasks |= copied
        return pickle.dumps((methods.requirements(packages), contents))

    def answer(self, data: bytes) -> Answer:
        answer: Answer = load(data, self.known | self._in_tasks)[0]
        return answer


@contextmanager
def alone(libraries: ThreadpoolController) -> Iterator[None]:
    """What a task sees wherever it runs. BLAS may round otherwise with more threads than one."""
    with inside_task(), progress.shown_on(None), libraries.limit(limits=1):
        yield


def thread_libraries() -> ThreadpoolController:
    """Find the loaded libraries that start threads."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which numba uses too)

    return _thread_libraries(len(sys.modules))


@lru_cache(1)
def _thread_libraries(imported: int) -> ThreadpoolController:
    """The search takes milliseconds, and only an import can bring another library."""
    return ThreadpoolController()


def run_batch(payload: bytes, batch: bytes) -> bytes:
    """The worker's end. Whatever a task raises is part of the answer."""
    results, error, started = [], None, time.perf_counter()
    known: Known = {}
    with _turn, ExitStack() as stack:
        try:
            function, tasks = _unpack(payload, batch, known, stack)
            started = time.perf_counter()
            for task in tasks:
                results.append(function(task))
        except (Exception, SystemExit) as raised:  # An exit would stop a Dask worker for good.
            error = _portable(raised, known)
        seconds = time.perf_counter() - started
        try:
            return dump(Answer(results, error, seconds), known)[0]
        except Unpicklable as unpicklable:
            return dump(Answer([], unpicklable), {})[0]


def _unpack(payload: bytes, batch: bytes, known: Known, stack: ExitStack) -> tuple[Function, Any]:
    key, _, limits, _ = pickle.loads(payload)
    needed, contents = pickle.loads(batch)
    try:
        if home := _at_home.get(key):
            function, listed = home.function, None
            known |= home.known
        else:
            methods.check_requirements(needed)
            function, listed, copied = _opened(payload)
            known |= copied
        tasks, copied = load(contents, known)
    except Exception as error:
        raise_if_fatal(error)
        raise WorkerError(
            f"A worker could not load the job: {cause(error)}. Install on every worker the "
            "packages that your methods import."
        ) from error
    known |= copied
    if listed is not None:
        stack.enter_context(methods.in_force(listed))
    stack.enter_context(
        size_limits.limits(**attrs.asdict(limits, filter=lambda _, v: v is not None))
    )
    stack.enter_context(alone(thread_libraries()))
    return function, tasks


@lru_cache(2)
def _opened(payload: bytes) -> tuple[Function, list[methods.Listed], Known]:
    _, needed, _, contents = pickle.loads(payload)
    methods.check_requirements(needed)
    (function, listed), copied = load(contents, {})
    return function, listed, copied


def _portable(error: BaseException, known: Known) -> BaseException:
    """An exception loses its traceback in a pickle, and some cannot be rebuilt from one."""
    where = "".join(traceback.format_exception(error)).rstrip()
    try:
        load(dump(error, known)[0], known)
    except Exception:
        error = PluginError(cause(error))
    if not isinstance(error, RiskcoreError):
        error.add_note(f"In a worker:\n{where}")
    return error
