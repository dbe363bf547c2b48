"""From a rolling fit to its results: dates, money, notices and the record."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.options import ForecastOptions
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.returns import is_decimal
from riskcore.forecasting.rolling import horizons
from riskcore.forecasting.rolling.arrays import DailyTails, ForecastArrays
from riskcore.forecasting.rolling.fit import RollingFit
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.rolling.plausibility import note_absurd_figures, note_ruin
from riskcore.forecasting.series import Series
from riskcore.levels import ByLevel, tail_probability
from riskcore.notices import Notice
from riskcore.text import counted

_IN_SAMPLE = (
    "These results are in sample: one fit to all the days, judged on those same days. "
    "They are not forecasts, and they flatter the model in any backtest."
)


@attrs.frozen(eq=False)
class ForecastTask:
    """A rolling fit to the position's daily ``returns``, with what its results must say of it."""

    returns: Series
    rolling: RollingFit
    options: ForecastOptions
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def with_rolling(self, **changes: Any) -> "ForecastTask":
        return attrs.evolve(self, rolling=attrs.evolve(self.rolling, **changes))

    def forecasts(self) -> Forecasts:
        """Return the history, which also holds the prediction for the next period."""
        incidents, rolling, options = Incidents(), self.rolling, self.options
        arrays = self._arrays(incidents, history=True)
        index = self.returns.index[arrays.ends]
        if index.empty:
            reasons = " ".join(incidents.notices(self.returns.index))
            raise InputError(f"No period could be forecast. {reasons} Check the data's length.")
        incidents.add(
            Notice("The PIT is 0: the forecast gave a loss no chance", "pit_of_zero"),
            arrays.ends[arrays.pit == 0].tolist(),
        )
        left = len(self.returns) - 1 - int(arrays.ends[-1])
        notices = [
            *([_IN_SAMPLE] if rolling.in_sample else []),
            *self.notices,
            *arrays.notices,
            *incidents.notices(
                self.returns.index,
                tomorrow="the one fit" if rolling.in_sample else "the day after the last",
            ),
        ]
        if rolling.in_sample and arrays.ends[0]:
            notices.append(
                f"The first {counted(int(arrays.ends[0]), 'day')} only start the forecaster."
            )
        if left:
            notices.append(
                f"The history leaves out the last {counted(left, 'day')}: no whole period."
            )
        # A law without a CDF is only a VaR, and the laws of longer periods are not kept.
        known = options.horizon == 1 and not np.isnan(arrays.pit).any()

        def dated(values: Array) -> Series:
            return pd.Series(values[: len(index)], index)

        return Forecasts._assemble(
            returns=pd.Series(arrays.outcomes, index, name=self.returns.name),
            var=ByLevel({level: dated(var) for level, var in arrays.var.items()}),
            es=ByLevel({a: dated(es) for a, es in arrays.es.items() if not np.isnan(es).all()}),
            pit=None if np.isnan(arrays.pit).all() else dated(arrays.pit),
            sigma=None if rolling.direct else dated(arrays.sigma),
            extras=arrays.extras.iloc[:-1].set_axis(index),
            kind=self._kind,
            horizon=options.horizon,
            name=self._name + (" (in sample)" if rolling.in_sample else ""),
            notices=tuple(notices),
            record=self.record,
            params=arrays.params.iloc[:-1].set_axis(index),
            prediction=self._prediction(arrays, incidents),
            quantiles=partial(self._quantiles, arrays.tails) if known else None,
        )

    def prediction(self, first: int) -> Prediction | None:
        """Predict from a roll that starts at ``first``, or None if that day's fit fails."""
        task, incidents = self.with_rolling(first=first), Incidents()
        arrays = task._arrays(incidents, history=False)
        if first > self.rolling.first and incidents.unforecast:
            return None
        return task._prediction(arrays, incidents)

    @property
    def _kind(self) -> str:
        return "pnl" if self.options.value else str(self.returns.attrs["kind"])

    @property
    def _name(self) -> str:
        return self.rolling.name + (", short" if self.options.short else "")

    def _arrays(self, incidents: Incidents, *, history: bool) -> ForecastArrays:
        rolling, options, kind = self.rolling, self.options, self.returns.attrs["kind"]
        if options.simulated:
            arrays = horizons.by_simulation(rolling, options, kind, incidents, history=history)
        elif options.horizon > 1:
            arrays = horizons.by_square_root(rolling, options, kind, incidents)
        else:
            arrays = rolling.arrays(incidents)
        self._note_absurdities(arrays, incidents)
        if options.value:
            arrays = attrs.evolve(
                arrays.scaled(options.value), outcomes=options.value * arrays.outcomes
            )
        return arrays

    def _note_absurdities(self, arrays: ForecastArrays, incidents: Incidents) -> None:
        rolling, horizon, level = self.rolling, self.options.horizon, self.rolling.levels[-1]
        days = np.r_[arrays.ends + 1 - horizon, len(rolling.returns)]
        mean, var, es = arrays.mean, arrays.var[level], arrays.es[level]
        kind, root = self.returns.attrs["kind"], np.sqrt(horizon)
        if kind in ("log", "simple") and is_decimal(self.returns):
            note_ruin(var, es, days, kind, incidents)
        daily = (np.nan_to_num(mean) / root, var / root, es / root)
        p = tail_probability(level)
        note_absurd_figures(
            rolling.returns, rolling.window, days, daily, p, incidents, rolling.expanding
        )

    def _quantiles(
        self, tails: Sequence[DailyTails] | None, probabilities: Sequence[float]
    ) -> Array:
        return (self.options.value or 1.0) * self.rolling.quantiles(probabilities, tails)

    def _prediction(self, arrays: ForecastArrays, incidents: Incidents) -> Prediction:
        index = self.returns.index
        return Prediction(
            name=self._name,
            as_of=index[-1],
            var=ByLevel({level: float(var[-1]) for level, var in arrays.var.items()}),
            es=ByLevel({a: float(es[-1]) for a, es in arrays.es.items() if not np.isnan(es[-1])}),
            mean=float(arrays.mean[-1]),
            sigma=float(arrays.sigma[-1]),
            params={str(name): float(column.iloc[-1]) for name, column in arrays.params.items()},
            extras={str(name): float(column.iloc[-1]) for name, column in arrays.extras.items()},
            kind=self._kind,
            horizon=self.options.horizon,
            notices=(*self.notices, *arrays.notices, *incidents.notices(index, only=len(index))),
            record=self.record,
            law=arrays.next_law,
        )
