"""From a run to its results: dates, money, notices and the record."""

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
from riskcore.text import counted

_IN_SAMPLE = (
    "These results are in sample: one fit to all the days, judged on those same days. "
    "They are not forecasts, and they flatter the model in any backtest."
)


@attrs.frozen(eq=False)
class ForecastTask:
    """A run of the position's daily ``returns``, with what its results must say of it."""

    returns: Series
    run: RollingFit
    terms: ForecastOptions
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def with_run(self, **changes: Any) -> "ForecastTask":
        return attrs.evolve(self, run=attrs.evolve(self.run, **changes))

    def forecasts(self) -> Forecasts:
        """Return the history, which also holds the prediction for the next period."""
        incidents, run, terms = Incidents(), self.run, self.terms
        figures = self._figures(incidents, history=True)
        index = self.returns.index[figures.ends]
        if index.empty:
            reasons = " ".join(incidents.notices(self.returns.index))
            raise InputError(f"No period could be forecast. {reasons} Check the data's length.")
        incidents.add(
            "The PIT is 0: the forecast gave a loss no chance",
            figures.ends[figures.pit == 0].tolist(),
        )
        left = len(self.returns) - 1 - int(figures.ends[-1])
        notices = [
            *([_IN_SAMPLE] if run.in_sample else []),
            *self.notices,
            *figures.notices,
            *incidents.notices(
                self.returns.index,
                tomorrow="the one fit" if run.in_sample else "the day after the last",
            ),
        ]
        if left:
            notices.append(
                f"The history leaves out the last {counted(left, 'day')}: no whole period."
            )
        # A law without a CDF is only a VaR, and the laws of longer periods are not kept.
        known = terms.horizon == 1 and not np.isnan(figures.pit).any()

        def dated(values: Array) -> Series:
            return pd.Series(values[: len(index)], index)

        return Forecasts._assemble(
            returns=pd.Series(figures.outcomes, index, name=self.returns.name),
            var=ByLevel({level: dated(var) for level, var in figures.var.items()}),
            es=ByLevel({a: dated(es) for a, es in figures.es.items() if not np.isnan(es).all()}),
            pit=None if np.isnan(figures.pit).all() else dated(figures.pit),
            sigma=dated(figures.sigma),
            extras=figures.extras.iloc[:-1].set_axis(index),
            kind=self._kind,
            horizon=terms.horizon,
            name=self._name + (" (in sample)" if run.in_sample else ""),
            notices=tuple(notices),
            record=self.record,
            params=figures.params.iloc[:-1].set_axis(index),
            prediction=self._prediction(figures, incidents),
            quantiles=partial(self._quantiles, figures.tails) if known else None,
        )

    def prediction(self, first: int) -> Prediction | None:
        """Predict from a roll that starts at ``first``, or None if that day's fit fails."""
        job, incidents = self.with_run(first=first), Incidents()
        figures = job._figures(incidents, history=False)
        if first > self.run.first and incidents.unforecast:
            return None
        return job._prediction(figures, incidents)

    @property
    def _kind(self) -> str:
        return "pnl" if self.terms.value else str(self.returns.attrs["kind"])

    @property
    def _name(self) -> str:
        return self.run.name + (", short" if self.terms.short else "")

    def _figures(self, incidents: Incidents, *, history: bool) -> ForecastArrays:
        run, terms, kind = self.run, self.terms, self.returns.attrs["kind"]
        if terms.simulated:
            figures = horizons.by_simulation(run, terms, kind, incidents, history=history)
        elif terms.horizon > 1:
            figures = horizons.by_square_root(run, terms, kind, incidents)
        else:
            figures = run.figures(incidents)
        self._note_absurdities(figures, incidents)
        if terms.value:
            figures = attrs.evolve(
                figures.scaled(terms.value), outcomes=terms.value * figures.outcomes
            )
        return figures

    def _note_absurdities(self, figures: ForecastArrays, incidents: Incidents) -> None:
        run, horizon, level = self.run, self.terms.horizon, self.run.levels[-1]
        days = np.r_[figures.ends + 1 - horizon, len(run.returns)]
        mean, var, es = figures.mean, figures.var[level], figures.es[level]
        kind, root = self.returns.attrs["kind"], np.sqrt(horizon)
        if kind in ("log", "simple") and is_decimal(self.returns):
            note_ruin(var, es, days, kind, incidents)
        daily = (mean / root, var / root, es / root)
        p = tail_probability(level)
        note_absurd_figures(run.returns, run.window, days, daily, p, incidents)

    def _quantiles(
        self, tails: Sequence[DailyTails] | None, probabilities: Sequence[float]
    ) -> Array:
        return (self.terms.value or 1.0) * self.run.quantiles(probabilities, tails)

    def _prediction(self, figures: ForecastArrays, incidents: Incidents) -> Prediction:
        index = self.returns.index
        return Prediction(
            name=self._name,
            as_of=index[-1],
            var=ByLevel({level: float(var[-1]) for level, var in figures.var.items()}),
            es=ByLevel({a: float(es[-1]) for a, es in figures.es.items() if not np.isnan(es[-1])}),
            mean=float(figures.mean[-1]),
            sigma=float(figures.sigma[-1]),
            params={str(name): float(column.iloc[-1]) for name, column in figures.params.items()},
            extras={str(name): float(column.iloc[-1]) for name, column in figures.extras.items()},
            kind=self._kind,
            horizon=self.terms.horizon,
            notices=(*self.notices, *figures.notices, *incidents.notices(index, only=len(index))),
            record=self.record,
            law=figures.next_law,
        )
