"""A history of forecasts beside what happened."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pkgutil import resolve_name
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.errors import InputError, printable
from riskcore.forecasting import cutting
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.quality import consistency, frequency
from riskcore.forecasting.quality.checks import check_missing_codes
from riskcore.forecasting.quality.mismatch import mismatches
from riskcore.forecasting.returns import FORECAST_KINDS
from riskcore.forecasting.series import Series, as_series, notices_of
from riskcore.frames import takes_polars
from riskcore.levels import ByLevel, percent
from riskcore.registry.parameters import check_choice, check_count
from riskcore.results import Result
from riskcore.text import counted, day_name

HYPOTHETICAL = "hypothetical"

QuantileTable = Callable[[Sequence[float]], Array]


@attrs.frozen(init=False, eq=False, repr=False)
class Forecasts(Result):
    """VaR, and optionally ES, PIT values and volatility, indexed by the day they are for.

    A pipeline or ``read_forecasts`` makes one; build it yourself from forecasts made elsewhere.
    Series must share their index, and arrays pair by position. Each parameter but ``pnl_positive``
    is also an attribute.

    Parameters
    ----------
    returns : Series or array-like
        The returns or P&L that came.
    var : mapping of float to Series, array-like or float
        VaR as a loss, by confidence level: ``{0.99: series}``. One that is negative throughout is
        flipped, with a notice.
    es : mapping of float to Series, array-like or float, optional
        ES likewise, at levels that have a VaR.
    pit : Series or array-like, optional
        The forecast probability of a return no higher than the one that came.
    sigma : Series or array-like, optional
        The forecast volatility.
    extras : DataFrame or mapping, optional
        Further columns that a test may ask for by name, such as ``hypothetical`` P&L.
    kind : {"log", "simple", "difference", "pnl"}, optional
        What the returns are, if known.
    horizon : int, default 1
        The trading days that each row covers.
    name : str, optional
        What reports call these forecasts.
    pnl_positive : {"gain", "loss"}, optional
        What a positive return is. Without it, returns that are never negative cannot pass a
        backtest.

    Attributes
    ----------
    params : DataFrame or None
        The model's estimates for each day, if a pipeline made the forecasts.
    prediction : Prediction or None
        The forecast for the period after the last, likewise.
    notices : tuple of str
        What was assumed or dropped.
    record : mapping
        The specs, settings, data hash and versions that made the forecasts.

    Examples
    --------
    >>> import riskcore as rc
    >>> forecasts = rc.Forecasts([1.0, -2.5, 0.5], var={0.99: [2.0, 2.0, 2.2]})
    >>> forecasts.hits[0.99].tolist()
    [False, True, False]
    """

    _view_name = "riskcore.forecasting.view:view_of_forecasts"

    returns: Series
    var: ByLevel[Series]
    es: ByLevel[Series]
    pit: "Series | None"
    sigma: "Series | None"
    extras: pd.DataFrame
    kind: str | None
    horizon: int
    name: str | None
    notices: tuple[str, ...]
    record: Mapping[str, Any]
    params: pd.DataFrame | None = None
    prediction: Prediction | None = None
    _quantiles: QuantileTable | None = None
    """Gives each day's quantiles at any probabilities, where the days' laws are known."""

    @takes_polars
    def __init__(
        self,
        returns: ArrayLike,
        var: Mapping[float, ArrayLike],
        es: Mapping[float, ArrayLike] | None = None,
        pit: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        extras: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        *,
        kind: str | None = None,
        horizon: int = 1,
        name: str | None = None,
        pnl_positive: str | None = None,
    ) -> None:
        outcomes = as_series(returns, "returns")
        check_missing_codes(outcomes, "return")
        if check_choice("pnl_positive", pnl_positive or "gain", ("gain", "loss")) == "loss":
            outcomes = 0.0 - outcomes
        labelled = isinstance(returns, pd.Series | pd.DataFrame)
        columns = consistency.Columns(outcomes, labelled, refuses_codes=True)
        if not (vars_ := columns.losses(var, "VaR")):
            raise InputError("var is empty. Give VaR by level: var={0.99: series}.")
        shortfalls = columns.losses({} if es is None else es, "ES")
        consistency.check_losses(outcomes, vars_, shortfalls)
        probabilities = None if pit is None else columns.pit(pit)
        if probabilities is not None:
            columns.check_pit(probabilities, vars_)
        horizon = check_count("horizon", horizon, 1)
        further = columns.extras(extras)
        if pnl_positive == "loss":
            pnls = further.columns.intersection(list(consistency.OTHER_PNL))
            further[pnls] = 0.0 - further[pnls]
        unsigned = pnl_positive is None and consistency.never_negative(outcomes)
        kind = kind or outcomes.attrs.get("kind")
        self.__attrs_init__(
            returns=outcomes,
            var=vars_,
            es=shortfalls,
            pit=probabilities,
            sigma=None if sigma is None else columns.sigma(sigma),
            extras=further,
            kind=kind and check_choice("kind", kind, FORECAST_KINDS),
            horizon=horizon,
            name=name,
            notices=(
                *notices_of(outcomes),
                *columns.notices,
                *mismatches(outcomes, vars_, horizon),
            ),
            record={"unsigned": True} if unsigned else {},
        )

    @classmethod
    def _assemble(cls, **fields: Any) -> "Forecasts":
        """Build from parts that need no checks, and whose ES or PIT may be undefined (NaN)."""
        forecasts = cls.__new__(cls)
        forecasts.__attrs_init__(**fields)
        return forecasts

    def _replace(self, **changes: Any) -> "Forecasts":
        fields = {str(f.alias): getattr(self, f.name) for f in attrs.fields(Forecasts)}
        return self._assemble(**(fields | changes))

    def _take(self, rows: Array) -> "Forecasts":
        """Keep the days at these positions."""
        return self._replace(
            returns=self.returns.iloc[rows],
            var=ByLevel({level: var.iloc[rows] for level, var in self.var.items()}),
            es=ByLevel({level: es.iloc[rows] for level, es in self.es.items()}),
            pit=None if self.pit is None else self.pit.iloc[rows],
            sigma=None if self.sigma is None else self.sigma.iloc[rows],
            extras=self.extras.iloc[rows],
            params=None if self.params is None else self.params.iloc[rows],
            quantiles=self._quantiles and _Rows(self._quantiles, rows),
        )

    def _cut(self, rows: Array) -> "Forecasts":
        """Keep the days at these ascending positions, as a history in its own right."""
        if len(rows) == len(self):
            return self
        record = cutting.record_after(self.record, self.returns.index, rows)
        return self._take(rows)._replace(
            record=record,
            notices=cutting.notices_after(self.notices, record),
            prediction=self.prediction if rows[-1] == len(self) - 1 else None,
        )

    def _chosen(self, days: Any) -> "Forecasts":
        days = days(self) if callable(days) else days
        rows = cutting.rows_of(self.returns.index, days)
        cutting.check_found([self.returns.index], days, len(rows))
        return self._cut(rows)

    @property
    def loc(self) -> "cutting.Locator[Forecasts]":
        """Choose days, as in pandas: ``forecasts.loc["2018":]``.

        It takes a label, a partial date, a slice with both its ends, a list, a mask, or a function
        of the forecasts that gives one of those. The result is always ``Forecasts``, oldest first.
        It keeps each day's distribution, so its p-values are those of the model's own law.
        ``record["cut"]`` says what was kept. The ``prediction`` stays only if the last day does.

        Examples
        --------
        >>> import riskcore as rc
        >>> returns = rc.to_returns(rc.read_prices("sp500.csv"))
        >>> forecasts = rc.Pipeline("ewma").forecast(returns)
        >>> len(forecasts.loc["2008"]), len(forecasts.loc["2008-10":"2008-12"])
        (253, 64)
        """
        return cutting.Locator(self._chosen)

    @property
    def _unit(self) -> str:
        """What one row stands for."""
        return frequency.unit_of(self.returns.index) if self.horizon == 1 else "period"

    @property
    def _stride(self) -> int:
        """The rows from one period to the first that does not overlap it."""
        return frequency.stride_of(self.returns.index, self.returns.to_numpy(), self.horizon)

    @property
    def _hypothetical(self) -> "Forecasts | None":
        """The same forecasts against the hypothetical P&L. The PIT is the actual P&L's."""
        if HYPOTHETICAL not in self.extras or self.extras[HYPOTHETICAL].isna().all():
            return None
        return self._replace(returns=self.extras[HYPOTHETICAL], pit=None)

    @property
    def levels(self) -> tuple[float, ...]:
        """The confidence levels, ascending."""
        return tuple(self.var)

    @property
    def hits(self) -> "ByLevel[pd.Series[bool]]":
        """By level, the days on which the return fell below minus the VaR. A gap is no hit."""
        values, index = self.returns.to_numpy(), self.returns.index
        return ByLevel({a: pd.Series(values < -v.to_numpy(), index) for a, v in self.var.items()})

    def __len__(self) -> int:
        return len(self.returns)

    def to_frame(self) -> pd.DataFrame:
        """A row per day: ``return``, ``var_0.99``, ``es_0.99``, ``pit``, ``sigma``, extras."""
        columns = {
            "return": self.returns,
            **{f"var_{level}": var for level, var in self.var.items()},
            **{f"es_{level}": es for level, es in self.es.items()},
            "pit": self.pit,
            "sigma": self.sigma,
            **{str(name): self.extras[name] for name in self.extras},
        }
        values = {name: np.asarray(c) for name, c in columns.items() if c is not None}
        index = self.returns.index
        return pd.DataFrame(values, index.rename("date" if index.dtype.kind == "M" else "day"))

    def to_file(self, path: str | PathLike[str]) -> None:
        """Write a ``.csv``, ``.xlsx`` or ``.parquet`` file that ``read_forecasts`` reads back.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format.
        """
        write(self, path)

    def _summary(self) -> Mapping[str, Any]:
        return {"name": self.name, "kind": self.kind, "horizon": self.horizon}

    def _span(self) -> str:
        """Write ``250 days, 2018-01-03 to 2018-12-31``."""
        index, days = self.returns.index, counted(len(self), self._unit)
        if self.horizon > 1:
            noun = "overlapping period" if self._stride > 1 else "period"
            days = f"{counted(len(self), noun)} of {self.horizon} days"
        if pd.api.types.is_numeric_dtype(index):
            return days
        return printable(f"{days}, {day_name(index[0])} to {day_name(index[-1])}")

    def __repr__(self) -> str:
        hits = ", ".join(f"{int(h.sum())} at {percent(level)}" for level, h in self.hits.items())
        by = printable(f" by {self.name}") if self.name else ""
        return f"<Forecasts{by}: {self._span()}; hits: {hits}>"


def write(forecasts: "Forecasts | Mapping[Any, Forecasts]", path: str | PathLike[str]) -> None:
    """Save forecasts in the format that the name's ending chooses."""
    resolve_name(defaults.WRITE_FORECASTS)(forecasts, path)


@attrs.frozen(eq=False)
class _Rows:
    """Some rows of a quantile table. Unlike a closure, it can be pickled."""

    table: QuantileTable
    rows: Array

    def __call__(self, probabilities: Sequence[float]) -> Array:
        taken: Array = self.table(probabilities)[self.rows]
        return taken
