"""A history on its way to a worker. Pickling its pandas objects would take as long as its tests."""

from collections.abc import Mapping
from typing import Any

import attrs
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Index, Series
from riskcore.levels import ByLevel


@attrs.frozen(eq=False)
class PackedHistory:
    """Pickles as plain arrays, and without the parameters and prediction that no test reads."""

    forecasts: Forecasts

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.forecasts
        single = [None if c is None else c.values for c in (given.returns, given.pit, given.sigma)]
        by_level = [{a: c.values for a, c in each.items()} for each in (given.var, given.es)]
        extras = {name: given.extras[name].values for name in given.extras}
        rest = {name: getattr(given, name) for name in ("kind", "horizon", "name", "notices")}
        rest |= {"record": given.record, "quantiles": given._quantiles}
        return _unpack, (given.returns.index, single, by_level, extras, rest)


def _unpack(
    index: Index,
    single: list[Array | None],
    by_level: list[Mapping[float, Array]],
    extras: Mapping[str, Array],
    rest: Mapping[str, Any],
) -> PackedHistory:
    def dated(values: Array) -> Series:
        return pd.Series(values, index, copy=False)

    returns, pit, sigma = (None if values is None else dated(values) for values in single)
    var, es = (ByLevel({a: dated(values) for a, values in each.items()}) for each in by_level)
    columns = {"returns": returns, "var": var, "es": es, "pit": pit, "sigma": sigma}
    return PackedHistory(Forecasts._assemble(**columns, extras=pd.DataFrame(extras, index), **rest))
