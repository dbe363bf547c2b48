"""Worker processes on this machine.

The pools of joblib and concurrent.futures share one queue among their workers. There a death
fails every task, and one in the middle of an answer can block the pool. Here each has its own pipe.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from riskcore.parallel.payload import run_batch

_WATCH_SECONDS = 0.2
_PROCESS = Path("/proc/self")


def can_fork() -> bool:
    """A fork starts in milliseconds, but the child lacks the other threads and may wait for them.

    Some native threads are always there: those of OpenBLAS, Arrow and its jemalloc, which all
    prepare for a fork. The first two bear the name of the process, where most others name theirs.
    """
    if sys.platform != "linux" or max(threading.active_count(), len(sys._current_frames())) > 1:
        return False
    with suppress(KeyError, ValueError):  # No parallel kernel has started numba's threads.
        sys.modules["numba"].threading_layer()
        return False
    try:
        names = {path.read_bytes() for path in _PROCESS.glob("task/*/comm")}
        has_gnu_openmp = b"/libgomp" in (_PROCESS / "maps").read_bytes()
        harmless = {(_PROCESS / "comm").read_bytes(), b"jemalloc_bg_thd\n"}
    except OSError:
        return False
    return names <= harmless and not has_gnu_openmp


class Processes:
    """Up to ``size`` workers with one batch each. They start when first needed."""

    def __init__(self, payload: bytes, size: int) -> None:
        self.size, self._payload = size, payload
        self._workers: dict[Connection, Any] = {}
        self._busy: dict[Connection, int] = {}

    def submit(self, key: int, batch: bytes) -> None:
        idle = (pipe for pipe in self._workers if pipe not in self._busy)
        pipe = next(idle, None) or self._start()
        self._busy[pipe] = key
        with suppress(OSError):  # It has died, which collect finds out.
            pipe.send_bytes(batch)

    def collect(self, block: bool) -> dict[int, bytes | None]:
        """Give the answers that are ready, with None for a batch whose worker died."""
        answers: dict[int, bytes | None] = {}
        ready = wait(self._busy, None if block else 0)
        for pipe in [pipe for pipe in self._busy if pipe in ready]:
            key = self._busy.pop(pipe)
            try:
                answers[key] = pipe.recv_bytes()
            except (EOFError, OSError):
                answers[key] = None
                self._stop(pipe)
        return answers

    def close(self) -> None:
        for pipe in list(self._workers):
            self._stop(pipe)

    def _start(self) -> Connection:
        context: Any
        if can_fork():
            context = multiprocessing.get_context("fork")
        else:
            # Unlike the standard spawn, loky does not run the user's script again.
            from loky.backend import get_context

            context = get_context("loky")
        ours, theirs = context.Pipe()
        worker = context.Process(target=_serve, args=(theirs, self._payload, os.getpid()))
        worker.daemon = True
        with warnings.catch_warnings():
            # Python counts the threads that can_fork found harmless.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            worker.start()
        theirs.close()
        self._workers[ours] = worker
        pipe: Connection = ours
        return pipe

    def _stop(self, pipe: Connection) -> None:
        worker = self._workers.pop(pipe)
        if worker.is_alive():
            with suppress(OSError):
                os.kill(worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        worker.join()
        pipe.close()


def _serve(pipe: Connection, payload: bytes, parent: int) -> None:
    # What a fork inherits is the parent's to clean up: its drafts, and its garbage.
    gc.freeze()
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            answer = run_batch(payload, pipe.recv_bytes())
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            pipe.send_bytes(answer)


def _leave_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers. Windows does not show it, and has EOF."""
    while sys.platform == "win32" or os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
