"""Running a job in a fresh process, and taking its time and memory."""

import gc
import multiprocessing
import os
import re
import statistics
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

# Reading a process tree's memory takes milliseconds, so it gets at most this share of one core.
WATCH_SHARE, LEAST_PAUSE = 0.01, 0.01
# A process that has just woken is slow, so a short job's timing is the median of several calls.
SHORT_SECONDS, MOST_CALLS = 0.05, 15


@dataclass(frozen=True)
class Work:
    """What a job's process does. Only ``run`` is timed."""

    run: Callable
    answer: Callable = lambda result: result
    """Turns the result of ``run`` into what the check reads."""
    warm: Callable | None = None
    """A small call that imports and loads kernels."""
    reset: Callable | None = None
    """Called before each run."""
    parts: Callable | None = None
    """Gives, from the result, the seconds of the whole job as each part of it would predict."""
    close: Callable | None = None
    command: bool = False
    """``run`` starts a program, so the memory of the process that waits for it does not count."""


@dataclass(frozen=True)
class Job:
    """``setup(*arguments)`` makes the Work, in a process of its own."""

    setup: Callable
    arguments: tuple = ()
    runs: int | None = None
    """A slow job is run this often, with every run timed, and rows share the measurement."""


@dataclass
class Measurement:
    answer: object = None
    seconds: list = field(default_factory=list)
    in_parts: bool = False
    cpu: list = field(default_factory=list)
    """The processor time of the job's own process, without its workers."""
    peak: float = 0.0
    resident: float = 0.0
    """The bytes held before the run: libraries and inputs."""

    @property
    def typical(self):
        return (statistics.fmean if self.in_parts else statistics.median)(self.seconds)

    @property
    def working(self):
        return max(self.peak - self.resident, 0.0)


class JobFailed(Exception):
    """A job raised, or its process died."""


class Process:
    """A job's process. It prepares at once, and then runs the job whenever it is told to."""

    def __init__(self, job, folder):
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, job, folder))
        self._process.start()
        theirs.close()
        self.measurement = Measurement()

    def wait_until_ready(self):
        self._command, self.measurement.resident = self._receive()

    def first_run(self, timed):
        """Run the job while watching its memory, and fetch its answer."""
        self._pipe.send("first")
        root, pause = psutil.Process(self._process.pid), LEAST_PAUSE
        done = False
        while not done:
            done, started = self._pipe.poll(pause), time.process_time()
            self.measurement.peak = max(self.measurement.peak, tree_bytes(root, self._command))
            pause = max((time.process_time() - started) / WATCH_SHARE, LEAST_PAUSE)
            # A short command could come and go between two looks.
            pause = pause if timed else LEAST_PAUSE
        times = self._receive()
        if timed:
            self._record(*times)
        self._pipe.send("answer")
        self.measurement.answer = self._receive()

    def timed_run(self):
        self._pipe.send("repeat")
        self._record(*self._receive())

    def close(self):
        self._pipe.close()
        self._process.join(20)
        if self._process.is_alive():
            with suppress(psutil.Error):
                for child in psutil.Process(self._process.pid).children(recursive=True):
                    child.kill()
            self._process.kill()
            self._process.join()

    def _record(self, seconds, cpu, parts):
        self.measurement.seconds += parts or [seconds]
        self.measurement.cpu.append(cpu)
        self.measurement.in_parts = bool(parts)

    def _receive(self):
        try:
            failed, message = self._pipe.recv()
        except (EOFError, OSError):
            raise JobFailed("the job's process died") from None
        if failed:
            raise JobFailed(message)
        return message


def tree_bytes(root, without_root=False):
    """The memory of a process and its descendants, with a page that they share counted once.

    A look can miss a brief peak, so the answer is at least each process's own high-water mark.
    """
    total, marks = 0, [0]
    with suppress(psutil.Error):
        tree = root.children(recursive=True) + ([] if without_root else [root])
        for process in tree:
            with suppress(psutil.Error, OSError):
                marks.append(_high_water(process))
                if len(tree) > 1:
                    memory = process.memory_full_info()
                    total += getattr(memory, "pss", memory.rss)
    return max(total, *marks)


def _high_water(process):
    if sys.platform != "linux":
        return process.memory_info().rss
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def forget_nulls():
    """Empty the cache of null distributions, in a process that has one."""
    if module := sys.modules.get("riskcore.backtesting.nulls.p_values"):
        module.forget_nulls()


def _serve(pipe, job, folder):
    os.chdir(folder)
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt), ExitStack() as stack:
        try:
            work = job.setup(*job.arguments)
            if work.close:
                stack.callback(work.close)
            _obey(pipe, work)
        except Exception:
            pipe.send((True, traceback.format_exc()))


def _obey(pipe, work):
    if work.warm:
        work.warm()
    gc.collect()
    with suppress(OSError):  # On Linux, making the inputs then leaves no high-water mark.
        Path("/proc/self/clear_refs").write_text("5")
    pipe.send((False, (work.command, psutil.Process().memory_info().rss)))
    while True:
        order, result = pipe.recv(), None
        seconds, cpu = [], []
        for _ in range(MOST_CALLS if order == "repeat" else 1):
            result = None
            forget_nulls()
            if work.reset:
                work.reset()
            started, used = time.perf_counter(), time.process_time()
            result = work.run()
            seconds.append(time.perf_counter() - started)
            cpu.append(time.process_time() - used)
            if sum(seconds) >= SHORT_SECONDS:
                break
        parts = work.parts and list(work.parts(result))
        pipe.send((False, (statistics.median(seconds), statistics.median(cpu), parts)))
        if order == "first":
            pipe.recv()  # The answer waits until the memory has been read.
            pipe.send((False, work.answer(result)))
