"""What every result offers: a table, a JSON document, a page, a figure and a notebook view."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from os import PathLike
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from riskcore.report.content import View
from riskcore.text import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCHEMA = 1


class Result(ABC):
    """The base of the frozen objects that engines return."""

    __slots__ = ()

    _view_name: ClassVar[str]
    """The function that describes this result, as ``module:name``. It is imported on first use."""

    @property
    @abstractmethod
    def notices(self) -> tuple[str, ...]:
        """What was assumed or dropped on the way."""

    @property
    @abstractmethod
    def record(self) -> Mapping[str, Any]:
        """The specs, settings, seed and versions that made this result."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the result as a table."""

    def _summary(self) -> Mapping[str, Any]:
        """The keys of the JSON document beyond those that all results share."""
        return {}

    def _view(self) -> View:
        """Say what there is to show, in a terminal or on a page."""
        view: View = resolve_name(self._view_name)(self)
        return view

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain types that ``json.dumps`` writes as strict JSON.

        Returns
        -------
        dict
            ``schema``, ``results`` (the rows of ``to_frame``), ``notices``, ``record`` and the keys
            of this kind of result. NaN and infinity are None.
        """
        frame = self.to_frame()
        if frame.index.name is not None:
            frame = frame.reset_index()
        document = {
            "schema": SCHEMA,
            **self._summary(),
            "results": frame.to_dict("records"),
            "notices": self.notices,
            "record": self.record,
        }
        return {key: plain(value) for key, value in document.items()}

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """Make the report: one page that opens without a network.

        Parameters
        ----------
        path : path, optional
            Where to write it. A file that the result was read from is refused.

        Returns
        -------
        str
            The page.
        """
        from riskcore.report.pages import write_page

        return write_page(self, path)

    def plot(self, chart: str | float | None = None) -> "Figure":
        """Draw one of the report's charts.

        Parameters
        ----------
        chart : str or float, optional
            Words of its title or its section's, such as a model's name, or a level such as 0.99.
            By default the first chart.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it as the value of a cell, and ``savefig`` writes it. It is a new
            figure each time, and pyplot does not hold it.
        """
        from riskcore.report.figures import figure_of

        return figure_of(self, chart, self.to_frame)

    def _repr_html_(self) -> str:
        from riskcore.report.pages import notebook_view

        return notebook_view(self)
