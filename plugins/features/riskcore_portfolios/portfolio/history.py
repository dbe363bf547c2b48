"""A portfolio's history of forecasts, with what each position added to them."""

from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Index
from riskcore.levels import ByLevel
from riskcore_portfolios.portfolio.groups import check_groups, labels

_MEASURES = ("var", "es")


@attrs.frozen(eq=False)
class Contributions:
    """``values`` are by day, level, measure and asset."""

    index: Index
    assets: tuple[str, ...]
    levels: tuple[float, ...]
    values: Array
    groups: Mapping[str, str] | None

    def table(self, measure: str, level: float, days: Index) -> pd.DataFrame:
        values = self.values[:, self.levels.index(level), _MEASURES.index(measure)]
        whole = pd.DataFrame(values, self.index, pd.Index(self.assets, name="asset"))
        return whole if days.equals(self.index) else whole.loc[days]


@attrs.frozen(init=False, eq=False, repr=False)
class PortfolioForecasts(Forecasts):  # type: ignore[override]
    """What ``Portfolio.forecast`` returns: ``Forecasts``, with each position's part of them.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (110, 2))
    >>> history = rc.Portfolio("ewma", "empirical", window=100).forecast(returns, 0.95)
    >>> bool(np.allclose(history.contributions[0.95].sum(axis=1), history.es[0.95]))
    True
    """

    _view_name = "riskcore_portfolios.portfolio.view:view_of_history"

    _parts: Contributions = attrs.field(kw_only=True)

    @classmethod
    def _of(cls, parts: Contributions, **fields: Any) -> "PortfolioForecasts":
        history = cls._assemble(parts=parts, **fields)
        assert isinstance(history, cls)
        return history

    def _replace(self, **changes: Any) -> Forecasts:
        return super()._replace(parts=self._parts, **changes)

    @property
    def contributions(self) -> ByLevel[pd.DataFrame]:
        """By level, each day's contributions to ES, with a column per asset. A row sums to ES."""
        return ByLevel({a: self._parts.table("es", a, self.returns.index) for a in self.levels})

    @property
    def var_contributions(self) -> ByLevel[pd.DataFrame]:
        """Likewise to VaR."""
        return ByLevel({a: self._parts.table("var", a, self.returns.index) for a in self.levels})

    def by_group(self, groups: Mapping[str, str] | None = None) -> pd.DataFrame:
        """Add up each day's contributions by group.

        Parameters
        ----------
        groups : mapping or Series, optional
            Each asset's group. By default, those of the portfolio.

        Returns
        -------
        DataFrame
            A row per day. ``["es_0.99"]`` or ``["var_0.99"]`` picks a column for each group.
        """
        parts, days = self._parts, self.returns.index
        names = labels(parts.groups if groups is None else check_groups(groups), parts.assets)
        tables = {
            f"{measure}_{level}": parts.table(measure, level, days).T.groupby(names).sum().T
            for measure in _MEASURES
            for level in self.levels
        }
        return pd.concat(tables, axis=1)
