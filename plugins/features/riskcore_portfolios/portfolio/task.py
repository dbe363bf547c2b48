"""From a portfolio's roll to its results: dates, notices and the record."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import progress
from riskcore.arrays import Array
from riskcore.errors import InputError, RiskcoreError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.rolling.plausibility import note_absurd_figures, note_ruin
from riskcore.forecasting.rolling.stack import as_columns
from riskcore.forecasting.series import Series
from riskcore.levels import ByLevel, percent, tail_probability
from riskcore.text import counted
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.rolling import PortfolioDay, PortfolioIncidents, RollingPortfolio
from riskcore_portfolios.portfolio.scenarios import KeptQuantiles, ranks_to_keep

_MEASURES = {"var": "VaR", "es": "ES"}
_LARGE_ERROR = 0.1


@attrs.frozen(eq=False)
class PortfolioTask:
    """A roll of the portfolio whose ``returns``, or P&L, are given."""

    name: str
    returns: Series
    kind: str
    roll: RollingPortfolio
    levels: tuple[float, ...]
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def forecasts(self) -> Forecasts:
        """Return the history, which also holds the prediction for the next day."""
        roll, log, days = self.roll, PortfolioIncidents(self.roll.margins), len(self.returns)
        ranks = ranks_to_keep(roll.n_paths, [tail_probability(level) for level in self.levels])
        rows, params, kept, figures = [], [], [], []
        # The margins' own bars would all move at once.
        with progress.task(self.name, days - roll.first) as advance, progress.shown_on(None):
            for today in roll.days(log, roll.first):
                self._note_doubts(today, log)
                figures.append(self._figures(today))
                if today.day < days:
                    rows.append(self._row(today, log))
                    params.append(self._params(today))
                    kept.append(today.scenarios.law.ordered[ranks - 1])
                    advance(1)
        self._note_absurdities(figures, log)
        incidents = log.notices(self.returns.index)
        if not rows:
            raise InputError(f"No day could be forecast. {' '.join(incidents)} Give more data.")
        outcomes = self.returns.iloc[days - len(rows) :]
        table = pd.DataFrame(rows, outcomes.index)
        return Forecasts._assemble(
            returns=outcomes,
            var=ByLevel({level: table[f"var{level}"].rename(None) for level in self.levels}),
            es=ByLevel({level: table[f"es{level}"].rename(None) for level in self.levels}),
            pit=table["pit"].rename(None),
            sigma=table["sigma"].rename(None),
            extras=pd.DataFrame(index=outcomes.index),
            kind=self.kind,
            horizon=1,
            name=self.name,
            notices=(*self.notices, *incidents, self._error_notice(table)),
            record=self.record,
            params=pd.DataFrame(as_columns(params), outcomes.index),
            prediction=self._prediction(today, log),
            quantiles=KeptQuantiles(ranks, np.array(kept)),
        )

    def prediction(self) -> PortfolioPrediction:
        """Predict from the latest fit of the copula alone, unless that one fails."""
        roll, days = self.roll, len(self.returns)
        due = days - (days - roll.first) % roll.refit
        with suppress(RiskcoreError):
            today, log = self._tomorrow(due)
            if today.copula.day == due:
                return self._prediction(today, log)
        return self._prediction(*self._tomorrow(roll.first))

    def _tomorrow(self, start: int) -> tuple[PortfolioDay, PortfolioIncidents]:
        log = PortfolioIncidents(self.roll.margins)
        with progress.shown_on(None):
            (today,) = deque(self.roll.days(log, start), maxlen=1)
        self._note_doubts(today, log)
        self._note_absurdities([self._figures(today)], log)
        return today, log

    def _figures(self, today: PortfolioDay) -> tuple[float, ...]:
        """The day's position, and its mean, VaR and ES at the highest level."""
        law, p = today.scenarios.law, tail_probability(self.levels[-1])
        return today.day, today.scenarios.means.sum(), -law.quantile(p), -law.tail_mean(p)

    def _note_absurdities(self, figures: list[tuple[float, ...]], log: PortfolioIncidents) -> None:
        positions, mean, var, es = np.transpose(figures)
        days, roll, p = positions.astype(int), self.roll, tail_probability(self.levels[-1])
        note_ruin(var / roll.value, es / roll.value, days, "simple", log.joint)
        returns = self.returns.to_numpy()
        note_absurd_figures(returns, roll.first, days, (mean, var, es), p, log.joint)

    def _note_doubts(self, today: PortfolioDay, log: PortfolioIncidents) -> None:
        for i in np.flatnonzero(today.scenarios.shocks.unbounded).tolist():
            asset = self.roll.margins[i].asset
            log.joint.add(f"ES is infinite, as that of {asset} is", [today.day])
        scenarios, p = today.scenarios, tail_probability(self.levels[-1])
        if scenarios.es_error(p) > _LARGE_ERROR * abs(scenarios.law.tail_mean(p)):
            message = f"The simulation error of ES is over {_LARGE_ERROR:.0%} of it: use more paths"
            log.joint.add(message, [today.day])

    def _row(self, today: PortfolioDay, log: PortfolioIncidents) -> dict[str, float]:
        scenarios, law, outcome = today.scenarios, today.scenarios.law, self.returns.iat[today.day]
        if outcome < law.ordered[0]:
            message = (
                "The loss exceeded every simulated one, so the PIT understates how rare it was"
            )
            log.joint.add(message, [today.day])
        row = {"pit": law.cdf(outcome), "sigma": scenarios.sigma}
        for level in self.levels:
            p = tail_probability(level)
            row |= {f"var{level}": -law.quantile(p), f"es{level}": -law.tail_mean(p)}
        p = tail_probability(self.levels[-1])
        return row | {"var_error": scenarios.var_error(p), "es_error": scenarios.es_error(p)}

    def _params(self, today: PortfolioDay) -> dict[str, float]:
        return {
            f"{margin.asset}.{name}": float(value)
            for margin, one in zip(self.roll.margins, today.margins, strict=True)
            for name, value in one.params.items()
        }

    def _error_notice(self, table: pd.DataFrame) -> str:
        level = self.levels[-1]
        shares = {m: (table[f"{m}_error"] / table[f"{m}{level}"].abs()).dropna() for m in _MEASURES}
        parts = [f"{s.median():.1%} of {_MEASURES[m]}" for m, s in shares.items() if len(s)]
        return (
            f"From {counted(self.roll.n_paths, 'simulated path')}. On the median day, the standard "
            f"error at {percent(level)} is {' and '.join(parts)}."
        )

    def _prediction(self, today: PortfolioDay, log: PortfolioIncidents) -> PortfolioPrediction:
        scenarios, index = today.scenarios, self.returns.index
        tails = {level: tail_probability(level) for level in self.levels}

        def by_asset(values: Array) -> Series:
            assets = pd.Index([margin.asset for margin in self.roll.margins], name="asset")
            return pd.Series(values, assets)

        return PortfolioPrediction(
            name=self.name,
            as_of=index[-1],
            var=ByLevel({a: -float(scenarios.law.quantile(p)) for a, p in tails.items()}),
            es=ByLevel({a: -float(scenarios.law.tail_mean(p)) for a, p in tails.items()}),
            mean=float(scenarios.means.sum()),
            sigma=scenarios.sigma,
            params=self._params(today),
            extras={},
            kind=self.kind,
            horizon=1,
            notices=(*self.notices, *log.notices(index, only=len(index))),
            record=self.record,
            law=partial(copy, scenarios.law),
            weights=by_asset(np.array([margin.weight for margin in self.roll.margins])),
            contributions=ByLevel(
                {a: by_asset(scenarios.contributions(p) + 0.0) for a, p in tails.items()}
            ),
            var_error=ByLevel({a: scenarios.var_error(p) for a, p in tails.items()}),
            es_error=ByLevel({a: scenarios.es_error(p) for a, p in tails.items()}),
            copula=today.copula.fitted,
            copula_as_of=index[today.copula.day - 1],
            points=today.copula.points,
            draws=today.copula.draws,
        )
