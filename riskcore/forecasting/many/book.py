"""The forecasts of many series."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import attrs
import pandas as pd

from riskcore.forecasting.forecasts import Forecasts, write


@attrs.frozen(eq=False, repr=False)
class Book(Mapping[Any, Forecasts]):
    """Forecasts by series or desk, in the order in which they were given.

    Attributes
    ----------
    failed : mapping
        The series that could not be read or forecast, and why. Nameless rows are under ``""``.
    notices : tuple of str
        What was assumed about the whole table. Each series has its own notices too.
    record : mapping
        The settings and versions that all the series share.

    Examples
    --------
    >>> import riskcore as rc
    >>> book = rc.Pipeline(window=20).forecast_many({"a": [0.01, -0.01] * 15, "b": [0.01]})
    >>> len(book["a"]), list(book.failed)
    (10, ['b'])
    """

    _desks: Mapping[Any, Forecasts]
    failed: Mapping[Any, str]
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def __getitem__(self, name: Any) -> Forecasts:
        return self._desks[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._desks)

    def __len__(self) -> int:
        return len(self._desks)

    def to_frame(self) -> pd.DataFrame:
        """A row per series and day: ``series``, the day, and the columns of each history."""
        frames = [forecasts.to_frame().reset_index() for forecasts in self.values()]
        table = pd.concat(frames, ignore_index=True)
        names = pd.Index(list(self), tupleize_cols=False).repeat(list(map(len, frames)))
        table.insert(0, "series", names, allow_duplicates=True)
        return table

    def to_file(self, path: str | PathLike[str]) -> None:
        """Write a long table that ``read_forecasts(path, by="series")`` reads back."""
        write(self, path)

    def __repr__(self) -> str:
        return f"<Forecasts of {len(self):,} series; {len(self.failed):,} failed>"
