"""The forecasts of many series."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import attrs
import pandas as pd

from riskcore.forecasting import cutting
from riskcore.forecasting.forecasts import Forecasts, write
from riskcore.notices import Notice, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    @property
    def loc(self) -> "cutting.Locator[Book]":
        """Choose days from every series, as ``Forecasts.loc`` does: ``book.loc["2018":]``.

        A series that has none of those days is left out, with a notice.
        """
        return cutting.Locator(self._chosen)

    def _chosen(self, days: Any) -> "Book":
        rows = {
            name: cutting.rows_of(each.returns.index, days(each) if callable(days) else days)
            for name, each in self.items()
        }
        kept = {name: self[name]._cut(own) for name, own in rows.items() if own.size}
        indexes = [each.returns.index for each in self.values()]
        cutting.check_found(indexes, [] if callable(days) else days, len(kept))
        notices = self.notices
        if absent := [name for name in self if name not in kept]:
            text = f"Left out {listing(absent)}: no forecast on the chosen days."
            notices = (*notices, Notice(text, "no_chosen_day"))
        cut = {
            "days": sum(map(len, kept.values())),
            "of": self.record.get("cut", {}).get("of", sum(map(len, indexes))),
            "left_out": [*self.record.get("cut", {}).get("left_out", ()), *absent],
        }
        return Book(kept, self.failed, notices, {**self.record, "cut": cut})

    def to_frame(self) -> pd.DataFrame:
        """A row per series and day: ``series``, the day, and the columns of each history."""
        frames = [forecasts.to_frame().reset_index() for forecasts in self.values()]
        table = pd.concat(frames, ignore_index=True)
        names = pd.Index(list(self), tupleize_cols=False).repeat(list(map(len, frames)))
        table.insert(0, "series", names, allow_duplicates=True)
        return table

    def plot(self) -> "Figure":
        """Draw the first six series. For one in full, call ``book[name].plot()``."""
        from riskcore.forecasting.charts import side_by_side
        from riskcore.report import drawing, figures

        with drawing.styled():
            return figures.finished(side_by_side(self))

    def to_file(self, path: str | PathLike[str]) -> None:
        """Write a long table that ``read_forecasts(path, by="series")`` reads back."""
        write(self, path)

    def __repr__(self) -> str:
        return f"<Forecasts of {len(self):,} series; {len(self.failed):,} failed>"
