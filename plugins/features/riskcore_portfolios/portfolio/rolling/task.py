"""From a portfolio's roll to its results: dates, notices and the record."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import progress
from riskcore.errors import InputError, RiskcoreError
from riskcore.forecasting.rolling.plausibility import note_absurd_figures, note_ruin
from riskcore.levels import ByLevel, percent, tail_probability
from riskcore.notices import Notice
from riskcore.text import counted, place
from riskcore_portfolios.portfolio.history import Contributions, PortfolioForecasts
from riskcore_portfolios.portfolio.outlook import Outlook
from riskcore_portfolios.portfolio.positions import OF_WEIGHTS
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.rolling.log import RollLog
from riskcore_portfolios.portfolio.rolling.margins import Margins
from riskcore_portfolios.portfolio.rolling.roll import PortfolioDay, RollingPortfolio
from riskcore_portfolios.portfolio.rolling.scenarios import KeptQuantiles, ranks_to_keep

OLD_FIT = "old_fit"

_MEASURES = {"var": "VaR", "es": "ES"}
_LARGE_ERROR = 0.1
_OLD_DAYS = 10
_AS_CASH = "held without prices, and counted as cash"


@attrs.frozen(eq=False)
class PortfolioTask:
    """A roll, with what its results must say of it."""

    name: str
    kind: str
    roll: RollingPortfolio
    levels: tuple[float, ...]
    groups: Mapping[str, str] | None
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def forecasts(self) -> PortfolioForecasts:
        """Return the history, which also holds the prediction for the next period."""
        roll, book, log = self.roll, self.roll.book, self._log()
        starts, tails = self._starts(log), [tail_probability(level) for level in self.levels]
        days, rows, kept, parts, figures, ranks = [], [], [], [], [], None
        wanted = {*starts, book.days}
        with progress.task(self.name, len(wanted)) as advance:
            for today in roll.days(log, roll.refit_before(starts[0]), wanted):
                self._note_doubts(today, log)
                figures.append(self._figures(today))
                if today.day < book.days:
                    own = today.scenarios
                    ranks = ranks_to_keep(own.law.size, tails) if ranks is None else ranks
                    days.append(today.day)
                    rows.append(self._row(today, log))
                    kept.append(own.law.quantiles(ranks / ranks[-1]))
                    parts.append(
                        [(own.var_contributions(p), own.es_contributions(p)) for p in tails]
                    )
                advance(1)
        if ranks is None:
            incidents = " ".join(log.notices(book.index))
            raise InputError(f"No day could be forecast. {incidents} Give more data.")
        self._note_absurdities(figures, log)
        horizon = roll.options.horizon
        table = pd.DataFrame(rows, book.index[np.array(days) + horizon - 1])
        notices = [*self.notices, *log.notices(book.index), self._error_notice(table, today)]
        if horizon > 1 and (left := (book.days - days[-1]) % horizon):
            notices.append(
                f"The history leaves out the last {counted(left, 'day')}: no whole period."
            )
        return PortfolioForecasts._of(
            Contributions(table.index, book.assets, self.levels, np.array(parts), self.groups),
            returns=table["outcome"].rename("portfolio"),
            var=ByLevel({level: table[f"var{level}"].rename(None) for level in self.levels}),
            es=ByLevel({level: table[f"es{level}"].rename(None) for level in self.levels}),
            pit=table["pit"].rename(None),
            sigma=table["sigma"].rename(None),
            extras=pd.DataFrame(index=table.index),
            kind=self.kind,
            horizon=horizon,
            name=self.name,
            notices=tuple(notices),
            record=self.record,
            params=pd.DataFrame(self._params(log, days), table.index),
            prediction=self._prediction(today, log) if today.day == book.days else None,
            quantiles=KeptQuantiles(ranks, np.array(kept)),
        )

    def prediction(self) -> PortfolioPrediction:
        """Predict from the latest fit of the copula alone, unless that one fails."""
        due = self.roll.refit_before(self.roll.book.days)
        if due > self.roll.first:
            with suppress(RiskcoreError):
                today, log = self._tomorrow(due)
                if today.sampler.refit.day == due:
                    return self._prediction(today, log)
        return self._prediction(*self._tomorrow(self.roll.first))

    def _log(self) -> RollLog:
        book = self.roll.book
        return RollLog(Margins(self.roll.margins, book.days, len(book.assets)), book.assets)

    def _starts(self, log: RollLog) -> list[int]:
        """Periods are counted from the first return, so models with any window share them."""
        book, step = self.roll.book, self.roll.options.horizon
        starts = range(-(-self.roll.first // step) * step, book.days - step + 1, step)
        if not (held := [day for day in starts if book.weights(day).any()]):
            raise InputError(
                f"Nothing is held in any period after the first window, which ends at "
                f"{place(book.index, self.roll.first - 1)}. Give earlier holdings, or holdings "
                "without dates, or later prices, or a shorter window."
            )
        flat = sorted(day for day in {*starts} - {*held} if day > held[0])
        log.joint.add("Nothing is held, so the history has no row", flat)
        return held

    def _tomorrow(self, start: int) -> tuple[PortfolioDay, RollLog]:
        log, book = self._log(), self.roll.book
        if not (made := list(self.roll.days(log, start, {book.days}))):
            raise InputError(
                " ".join([*log.notices(book.index, book.days), "End the data earlier."])
            )
        self._note_doubts(made[0], log)
        self._note_absurdities([self._figures(made[0])], log)
        return made[0], log

    def _figures(self, today: PortfolioDay) -> tuple[float, ...]:
        """The day's position, and its mean, VaR and ES at the highest level."""
        law, p = today.scenarios.law, tail_probability(self.levels[-1])
        return today.day, today.scenarios.mean, -law.quantile(p), -law.tail_mean(p)

    def _note_absurdities(self, figures: list[tuple[float, ...]], log: RollLog) -> None:
        """Judge each forecast by what its own holdings would have made in the window before."""
        roll, book, p = self.roll, self.roll.book, tail_probability(self.levels[-1])
        for _, run in groupby(figures, lambda row: book.weights(int(row[0])).tobytes()):
            positions, *own = np.transpose(list(run))
            days, past = positions.astype(int), np.zeros(book.days)
            if not (amounts := book.amounts(days[0])).any():
                continue
            whole = np.abs(amounts).sum() if book.in_money else book.value
            note_ruin(own[1] / whole, own[2] / whole, days, "simple", log.joint)
            rows = slice(days[0] - roll.first, days[-1])
            past[rows] = book.returns[rows] @ amounts
            if book.priced[rows][:, amounts != 0].any(axis=1).mean() > 0.9:
                mean, var, es = np.divide(own, np.sqrt(roll.options.horizon))
                note_absurd_figures(past, roll.first, days, (mean, var, es), p, log.joint)

    def _note_doubts(self, today: PortfolioDay, log: RollLog) -> None:
        scenarios, p, day = today.scenarios, tail_probability(self.levels[-1]), today.day
        log.note_assets(_AS_CASH, self.roll.book.as_cash(day), day)
        for i in np.flatnonzero(scenarios.unbounded).tolist():
            message = f"ES is infinite, as that of {self.roll.book.assets[i]} is"
            log.joint.add(Notice(message, OF_WEIGHTS), [day])
        if today.sampler.is_finite and round(today.sampler.size * p, 9) < 1:
            message = f"The window is too short to hold a loss at {percent(self.levels[-1])}"
            log.joint.add(f"{message}, so VaR and ES are too low: use a longer one", [day])
        if self._is_simulated(today) and (
            scenarios.es_error(p) > _LARGE_ERROR * abs(scenarios.law.tail_mean(p))
        ):
            message = f"The simulation error of ES is over {_LARGE_ERROR:.0%} of it: use more paths"
            log.joint.add(Notice(message, OF_WEIGHTS), [day])

    def _is_simulated(self, today: PortfolioDay) -> bool:
        return self.roll.options.simulated or not today.sampler.is_finite

    def _row(self, today: PortfolioDay, log: RollLog) -> dict[str, float]:
        scenarios, law = today.scenarios, today.scenarios.law
        outcome = self.roll.book.outcome(today.day, self.roll.options.horizon)
        if outcome < law.ordered[0]:
            message = (
                "The loss exceeded every simulated one, so the PIT understates how rare it was"
            )
            log.joint.add(message, [today.day])
        row = {"outcome": outcome, "pit": law.cdf(outcome), "sigma": scenarios.sigma}
        for level in self.levels:
            p = tail_probability(level)
            row |= {f"var{level}": -law.quantile(p), f"es{level}": -law.tail_mean(p)}
        p = tail_probability(self.levels[-1])
        return row | {"var_error": scenarios.var_error(p), "es_error": scenarios.es_error(p)}

    def _params(self, log: RollLog, days: Sequence[int] | int) -> dict[str, Any]:
        return {
            f"{asset}.{name}": values[days]
            for asset, own in zip(self.roll.book.assets, log.margins.params, strict=True)
            for name, values in own.items()
            if not np.isnan(values[days]).all()
        }

    def _error_notice(self, table: pd.DataFrame, last: PortfolioDay) -> str:
        level, size = self.levels[-1], last.scenarios.law.size
        shares = {m: (table[f"{m}_error"] / table[f"{m}{level}"].abs()).dropna() for m in _MEASURES}
        parts = [f"{s.median():.1%} of {_MEASURES[m]}" for m, s in shares.items() if len(s)]
        noun = "simulated path" if self._is_simulated(last) else "scenario"
        return (
            f"From {counted(size, noun)}. On the median day, the standard "
            f"error at {percent(level)} is {' and '.join(parts)}."
        )

    def _prediction(self, today: PortfolioDay, log: RollLog) -> PortfolioPrediction:
        book = self.roll.book
        shared = {
            "name": self.name,
            "as_of": book.index[-1],
            "params": {name: float(one) for name, one in self._params(log, book.days).items()},
            "extras": {},
            "kind": self.kind,
            "horizon": self.roll.options.horizon,
            "notices": (*self.notices, *log.notices(book.index, book.days), *self._age(today, log)),
            "record": self.record,
            "copula": today.sampler.fitted,
            "copula_as_of": book.index[today.sampler.refit.day - 1],
        }
        outlook = Outlook.of(today, self.roll, self.levels, self.groups)
        return PortfolioPrediction(**shared, **outlook.figures(book.weights(book.days)))

    def _age(self, today: PortfolioDay, log: RollLog) -> list[str]:
        """Refits are counted from the first return, so the last may be up to ``refit`` days old."""
        roll, day, sampler = self.roll, today.day, today.sampler
        moves = sampler.is_finite and hasattr(sampler.fitted, "update")
        ages = [0 if moves else day - sampler.refit.day]
        ages += [
            (day - margin.days.start) % margin.run.refit
            for margin in roll.margins
            if day in margin.days and (log.margins.params[margin.column] or margin.is_one_sided)
        ]
        if (age := max(ages)) < _OLD_DAYS:
            return []
        return [
            Notice(
                f"The fit is {age:,} days old: it ends at {place(roll.book.index, day - age - 1)}, "
                "and no estimate has seen the returns since. For a fit to the latest days, give "
                f"only the last {roll.first:,} returns, or use a smaller refit.",
                OLD_FIT,
            )
        ]
