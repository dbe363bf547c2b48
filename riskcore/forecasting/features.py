"""Finding the columns of ``exog`` that methods name."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import PluginError, shown
from riskcore.forecasting.exogenous import Exogenous, ExogError, ExogGap, align, align_with_gaps
from riskcore.forecasting.quality.leaks import leak_notices
from riskcore.forecasting.series import Index


def names_of(method: object, attribute: str = "needs") -> tuple[str, ...]:
    """Give the columns that a method ``needs``, or those that are ``optional``."""
    names = getattr(method, attribute, ())
    names = (names,) if isinstance(names, str) else names
    if not (isinstance(names, tuple | list) and all(isinstance(name, str) for name in names)):
        raise PluginError(
            f'{type(method).__name__}.{attribute} is {shown(names)}. Name columns: ("vix",).'
        )
    return tuple(names)


def is_lone(exog: object) -> bool:
    """Tell one series, even as a table's only column, from several."""
    if isinstance(exog, Mapping):
        return False
    return exog is not None and (not isinstance(exog, pd.DataFrame) or exog.shape[1] == 1)


def _without_ticker(exog: Any) -> Any:
    """Drop a level of columns that holds one name, as yfinance gives even for one asset."""
    if isinstance(exog, pd.DataFrame) and exog.columns.nlevels == 2:
        for level in (1, 0):
            if len(exog.columns.unique(level)) == 1:
                return exog.droplevel(level, axis=1)
    return exog


@attrs.define
class Features:
    """Hands each method of a run its columns, aligned with the asset's own returns."""

    exog: Any = attrs.field(converter=_without_ticker)
    index: Index
    returns: Array
    notices: list[str] = attrs.Factory(list)

    def of(
        self, method: object, who: str, window: int, stop: int | None = None
    ) -> dict[str, Array]:
        """Give each column that a model or a forecaster reads, with a value per return."""
        needs, gaps = names_of(method), getattr(method, "allows_gaps", False)

        def aligned(name: str, column: Any, stop: int | None) -> Array:
            if gaps:
                return align_with_gaps(column, self.index, f'exog "{name}"')[:stop]
            filled = align(column, self.index, 1, f'exog "{name}"', stop)
            self.notices += filled.notices if stop is None else ()
            return np.asarray(filled.values[filled.known[:stop] - 1])

        found = {name: self._needed(name, who, len(needs) == 1) for name in needs}
        for name in names_of(method, "optional"):
            if (column := self._named(name)) is not None:
                try:
                    aligned(name, column, window)
                    found[name] = column
                except ExogGap as gap:
                    self.notices.append(f'{who} left out "{name}": {gap}')
        columns = {name: aligned(name, column, stop) for name, column in found.items()}
        for name, column in found.items() if stop is None else ():
            dated = column.dropna().index if isinstance(column, pd.Series) else self.index
            leaks = leak_notices(name, dated, columns[name], self.index, self.returns)
            self.notices += [f'exog "{name}" {leak}' for leak in leaks]
        return columns

    def history(self, estimator: object, who: str, window: int, lone: bool) -> Exogenous | None:
        """Give the one series that an estimator reads. ``lone`` offers it one without a name."""
        needs, column = names_of(estimator), self.exog
        if len(needs) > 1:
            raise PluginError(f"{who} needs {len(needs)} columns, and an estimator gets only one.")
        if not (is_lone(column) and (lone or needs)):
            if not needs:
                return None
            column = self._needed(needs[0], who, alone=True)
        aligned = align(column, self.index, window)
        self.notices += aligned.notices
        return aligned

    @property
    def _labels(self) -> list[Any]:
        if isinstance(self.exog, pd.DataFrame | Mapping):
            return list(self.exog)
        return [self.exog.name] if isinstance(self.exog, pd.Series) else []

    def _named(self, name: str) -> Any:
        if isinstance(self.exog, pd.DataFrame) and self.exog.columns.nlevels > 1:
            raise ExogError(
                "exog has levels of columns for several series, and there is one. Give its own "
                "columns, as in exog.xs(ticker, axis=1, level=1)."
            )
        matches = [label for label in self._labels if str(label).strip().lower() == name.lower()]
        if len(matches) > 1:
            raise ExogError(f'exog has {len(matches)} columns named "{name}". Keep one.')
        if not matches:
            return None
        if isinstance(self.exog, pd.Series):
            return self.exog
        column = self.exog[matches[0]]
        if isinstance(self.exog, pd.DataFrame) and self.exog.shape[1] > 1:
            # The table's notices are its reader's, who has not checked a column that was added.
            self.notices += column.attrs.get("notices", ())
            column = pd.Series(column.array, column.index, name=column.name)
        return column

    def _needed(self, name: str, who: str, alone: bool) -> Any:
        if (column := self._named(name)) is not None:
            return column
        table = isinstance(self.exog, pd.DataFrame | Mapping)
        if alone and not table and np.ndim(self.exog) == 1:
            if label := getattr(self.exog, "name", None):
                self.notices.append(
                    f'{who} needs "{name}", and took exog, named "{label}", for it.'
                )
            return self.exog
        has = "is not given" if self.exog is None else "has no named columns"
        if table:
            has = f"has only {shown(self._labels)}"
        raise ExogError(
            f'{who} needs the column "{name}", and exog {has}. Give exog= a DataFrame with that '
            "column; on the command line, put it in the price file or in --exog FILE."
        )
