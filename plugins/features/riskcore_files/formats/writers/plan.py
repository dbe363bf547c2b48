"""What a writer is told: the whole table's shape first, and then its rows in blocks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, TypeVar

import attrs
import numpy as np
import pandas as pd

from riskcore_files.formats.writers.marks import as_typed_text

Kind = Literal["number", "integer", "text", "time"]
Block = Sequence[Any]
"""Columns of one length: arrays of numbers, lists of str, a DatetimeIndex, or None for no values.

The first is never None.
"""
T = TypeVar("T")


@attrs.frozen
class TimeFormat:
    """What the dates of a table are like, which decides how a format can hold them."""

    zones: frozenset[str | None] = frozenset()
    units: frozenset[str] = frozenset()
    whole_days: bool = True
    whole_seconds: bool = True
    earliest: pd.Timestamp = pd.Timestamp.max

    def seeing(self, dates: pd.DatetimeIndex) -> "TimeFormat":
        """Allow for these dates too."""
        local = dates.tz_localize(None)
        days = bool((local == local.normalize()).all())
        if days and dates.tz is not None:
            # Where clocks go back at one o'clock, a date alone means the first midnight.
            days = local.tz_localize(dates.tz, ambiguous=np.ones(len(dates), bool)).equals(dates)
        return TimeFormat(
            self.zones | {None if dates.tz is None else str(dates.tz)},
            self.units | {dates.unit},
            self.whole_days and days,
            self.whole_seconds and bool((local == local.floor("s")).all()),
            min(self.earliest, local.min()),
        )

    def texts(self, dates: pd.DatetimeIndex) -> list[str]:
        """Write ISO dates, with times and offsets unless all are whole days."""
        if self.whole_days:
            return list(np.datetime_as_string(dates.tz_localize(None).to_numpy(), "D").tolist())
        return [_to_the_minute(stamp).isoformat(" ") for stamp in dates]


@attrs.frozen
class FilePlan:
    """A table as ``riskcore_write`` gets it."""

    title: str
    headers: Sequence[str]
    kinds: Sequence[Kind]
    rows: int
    clock: TimeFormat
    ascii: bool
    """Whether all text, in headers and cells, is ASCII."""
    blocks: Iterable[Block] = ()
    """The rows, which can be gone through once."""

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield the blocks as DataFrames. Dates in several time zones are ISO text."""
        headers = [as_typed_text(header) for header in self.headers]
        for block in self.blocks:
            columns = (
                self._column(values, kind, len(block[0]))
                for values, kind in zip(block, self.kinds, strict=True)
            )
            yield pd.DataFrame(dict(enumerate(columns))).set_axis(headers, axis="columns")

    def _column(self, values: Any, kind: Kind, rows: int) -> Any:
        if kind == "text":
            return [""] * rows if values is None else each_once(as_typed_text, values)
        if kind == "time" and len(self.clock.zones) > 1:
            return self.clock.texts(values)
        return np.full(rows, np.nan) if values is None else values


def each_once(convert: Callable[[str], T], texts: Iterable[str]) -> list[T]:
    """Convert a column of text, most of which repeat one value."""
    done = {text: convert(text) for text in set(texts)}
    return [done[text] for text in texts]


def _to_the_minute(stamp: pd.Timestamp) -> pd.Timestamp:
    """Leave a zone for UTC where its offset has seconds, as before standard time. ISO has none."""
    offset = stamp.utcoffset()
    return stamp.tz_convert("UTC") if offset and offset.seconds % 60 else stamp
