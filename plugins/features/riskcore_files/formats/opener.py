"""Standing between a run and its files, to note what it reads or to give it what it once read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from riskcore_files.formats.intake import Source
    from riskcore_files.options import Options
    from riskcore_files.tables.table import SourceTable

Opener = Callable[["Source", "Options"], "SourceTable"]

OPENER: ContextVar[Opener | None] = ContextVar("opener", default=None)


@contextmanager
def opened_by(opener: Opener) -> Iterator[None]:
    """Let ``opener`` answer for ``open_table`` within the block."""
    token = OPENER.set(opener)
    try:
        yield
    finally:
        OPENER.reset(token)
