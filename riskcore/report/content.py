"""What a result has to show, independent of whether it goes to a terminal or a page."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import attrs
import pandas as pd

from riskcore.text import day_name

STATUSES = ("pass", "warning", "reject", "inconclusive", "undefined", "skipped", "error")


@attrs.frozen
class Finding:
    """A conclusion in words. ``status`` sets its colour."""

    headline: str
    status: str
    reasons: Sequence[str] = ()


@attrs.frozen
class Table:
    """Formatted cells. ``align`` has ``<`` or ``>`` per column. A row of one cell is a heading."""

    header: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    title: str = ""
    legend: str = ""
    style: str = ""
    """A class of the page's style sheet."""

    @classmethod
    def of(cls, frame: pd.DataFrame, title: str = "") -> "Table":
        """Format any frame, with its index unless that only numbers the rows."""
        if frame.index.name is not None or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index()
        align = "".join(">" if dtype.kind in "iuf" else "<" for dtype in frame.dtypes)
        rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
        return cls(list(map(str, frame.columns)), align, rows, title)


@attrs.frozen
class Chart:
    """A matplotlib figure, with a caption that also serves those who cannot see it."""

    figure: Any
    caption: str


@attrs.frozen
class Fold:
    """Detail that a reader opens on the screen. It is printed only if it is open."""

    title: str
    blocks: "Sequence[Block]"


Block = str | Finding | Table | Chart | Fold


@attrs.frozen
class Section:
    title: str
    blocks: Sequence[Block]
    own_page: bool = False
    """In print it starts a new sheet."""


@attrs.frozen
class View:
    """The conclusion and short tables for everywhere; ``sections`` are drawn for pages only."""

    title: str
    subject: str
    findings: Sequence[Finding]
    tables: Sequence[Table]
    sections: Callable[[], Iterable[Section]] = tuple
    tables_on_page: bool = True
    """False if the sections hold fuller versions of the tables."""
    headline: Finding | None = None
    """The sum of the findings: first on a page, and last in a terminal."""
    front: Callable[[], Iterable[Block]] | None = None
    """A page's first sheet, in the place of all but the sections. Contents then follow it."""


class Viewable(Protocol):
    """What the renderer asks of a result."""

    @property
    def notices(self) -> tuple[str, ...]: ...
    @property
    def record(self) -> Mapping[str, Any]: ...
    def _view(self) -> View: ...


def number(value: float, digits: int = 4) -> str:
    """Write a number to so many significant digits, and NaN as nothing."""
    if math.isnan(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}" if value else "0"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number(value)
    return "" if value is None or value is pd.NA else day_name(value)


def probability(value: float) -> str:
    """Write a p-value for a table."""
    return "" if math.isnan(value) else "<0.0001" if value < 1e-4 else f"{value:.4f}"
