"""What goes to standard error: notices, messages from the library, and progress bars."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from riskcore import progress
from riskcore.errors import printable

_REDRAW_SECONDS = 0.1


def say(text: str) -> None:
    """Print one line. While bars are shown, it appears above them."""
    print(printable(text), file=sys.stderr)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


class _ProgressBars:
    """A bar per open task. They vanish when the last task ends."""

    def __init__(self) -> None:
        self._live: Any = None
        self._drawn = 0.0

    @contextmanager
    def __call__(self, description: str, total: int) -> Iterator[progress.Advance]:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        class WithCursor(Console):
            def show_cursor(self, show: bool = True) -> bool:
                """Never hide it: Ctrl-C ends the process with no chance to show it again."""
                return False

        if self._live is None:
            columns = TextColumn("{task.description}", markup=False), BarColumn()
            console = WithCursor(file=sys.stderr)
            # A thread that redraws the bars would rule out forking the workers.
            self._live = Progress(
                *columns, TaskProgressColumn(), console=console, transient=True, auto_refresh=False
            )
            self._live.start()
        live = self._live
        task = live.add_task(printable(description), total=total)

        def advance(steps: int) -> None:
            live.advance(task, steps)
            if time.monotonic() > self._drawn + _REDRAW_SECONDS:
                self._drawn = time.monotonic()
                live.refresh()

        try:
            yield advance
        finally:
            live.remove_task(task)
            if not live.tasks:
                live.stop()
                self._live = None


@contextmanager
def attached() -> Iterator[None]:
    """Show the library's messages, and its progress if a person is watching."""
    logger, handler = logging.getLogger("riskcore"), _Handler()
    logger.addHandler(handler)
    try:
        with progress.shown_on(_ProgressBars() if sys.stderr.isatty() else None):
            yield
    finally:
        logger.removeHandler(handler)
