"""Cutting a table of rules into parts, and working on them in threads.

Kernels and numpy release the GIL, so threads share a large table that processes would copy.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from riskcore.parallel.choice import current

CACHED_CELLS = 2**16
WORTH_A_THREAD = 2**21
"""The cells of a table, each of which takes some nanoseconds."""
SECONDS_TO_SEND_A_BYTE = 3e-9


def slices(rows: int, width: int, cells: int = CACHED_CELLS) -> Iterator[slice]:
    """Split a table's rows into runs of about ``cells`` values."""
    step = max(1, cells // width)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def saving(seconds: float, size: int) -> float:
    """Give the seconds saved if a worker does so much work, and so many bytes have to travel."""
    return seconds - SECONDS_TO_SEND_A_BYTE * size


def in_threads(work: Callable[[slice], object], parts: Iterable[slice], cells: int) -> None:
    """Do the work on each part of a table of so many cells, on the cores that ``jobs`` allows.

    Each part writes its own rows of the result. It must be short, since Ctrl-C waits for it.
    """
    choice = current()
    threads = cells // WORTH_A_THREAD
    if choice is None or threads < 2 or (threads := min(threads, choice.processes())) < 2:
        for part in parts:
            work(part)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)
