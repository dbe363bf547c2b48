"""From columns of numbers that may have gaps to Forecasts."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.quality import consistency
from riskcore.forecasting.quality.mismatch import mismatches
from riskcore.forecasting.series import Index, Series
from riskcore.levels import ByLevel
from riskcore_files.forecasts.columns import ChosenColumns


def assemble(values: Mapping[int, Array], index: Index, selection: ChosenColumns) -> Forecasts:
    """Put the columns together as they are."""
    series = {column: pd.Series(own, index, copy=False) for column, own in values.items()}
    return Forecasts._assemble(
        returns=series[selection.returns],
        var=ByLevel({level: series[column] for level, column in selection.var.items()}),
        es=ByLevel({level: series[column] for level, column in selection.es.items()}),
        pit=None if selection.pit is None else series[selection.pit],
        sigma=None if selection.sigma is None else series[selection.sigma],
        extras=pd.DataFrame({name: values[c] for name, c in selection.extras.items()}, index),
        kind=None,
        horizon=1,
        name=None,
        notices=(),
        record={},
    )


def _without_gaps(series: Series) -> Series:
    return series.dropna() if np.isnan(series.to_numpy()).any() else series


def checked(raw: Forecasts, var_positive: str | None) -> Forecasts:
    """Apply the checks and the sign rule of ``Forecasts`` to the values that are present."""
    notices: list[str] = []

    def present(series: Series, check: Callable[[consistency.Columns, Array], Series]) -> Series:
        known = _without_gaps(series)
        if known.empty:
            return series
        columns = consistency.Columns(
            known, labelled=False, notices=notices, positive=var_positive, flag=" (--var-positive)"
        )
        result = check(columns, known.to_numpy())
        return result if known is series else result.reindex(series.index)

    def losses(by_level: ByLevel[Series], measure: str) -> ByLevel[Series]:
        def at(level: float) -> Series:
            return present(by_level[level], lambda c, v: c.losses({level: v}, measure)[level])

        return ByLevel({level: at(level) for level in by_level})

    var, es = losses(raw.var, "VaR"), losses(raw.es, "ES")
    returns = _without_gaps(raw.returns)
    consistency.check_losses(returns, var, es)
    # Only the names of the extras can be at fault.
    if len(raw.extras.columns):
        consistency.Columns(returns, labelled=False).extras(dict.fromkeys(raw.extras, 0.0))
    pit = None if raw.pit is None else present(raw.pit, consistency.Columns.pit)
    if pit is not None:
        consistency.Columns(raw.returns, labelled=False, notices=notices).check_pit(pit, var)
    return raw._replace(
        var=var,
        es=es,
        pit=pit,
        sigma=None if raw.sigma is None else present(raw.sigma, consistency.Columns.sigma),
        notices=(*notices, *mismatches(raw.returns, var, raw.horizon)),
    )
