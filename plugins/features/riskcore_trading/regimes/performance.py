"""How trading rules fare in low, medium and high volatility."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.series import Series
from riskcore.forecasting.tags import seal
from riskcore.registry.parameters import check_choice, check_count
from riskcore.results import Result
from riskcore.text import counted
from riskcore_trading.evaluation.accounting import per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation
from riskcore_trading.market import first_bar_out
from riskcore_trading.regimes import labels as regimes_labels
from riskcore_trading.regimes.labels import REGIMES, UNKNOWN
from riskcore_trading.regimes.switching import Switching, best_rule, switch

_FEW_DAYS = 20
_FEWEST_TRADING_DAYS = 200


@attrs.frozen(eq=False, repr=False)
class Regimes(Result):
    """An evaluation, parted by the volatility that was known before each day."""

    _view_name = "riskcore_trading.regimes.view:view_of"

    cutoffs: tuple[float, float]
    """Daily standard deviations: from low to medium, and from medium to high."""
    volatility: pd.DataFrame
    """A column per asset, indexed by the bar that it applies to."""
    persistence: pd.DataFrame
    """A row per regime: its days, and the share of them that each regime follows."""
    notices: tuple[str, ...]
    _run: Evaluation
    _codes: Array
    _samples: Mapping[str, slice]
    _settings: Mapping[str, Any]

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The regime of each return and asset. It is missing until the window has filled."""
        names = np.where(self._codes == UNKNOWN, np.nan, np.array(REGIMES, object)[self._codes])
        return pd.DataFrame(names, self.volatility.index, self.volatility.columns)

    @cached_property
    def switching(self) -> Switching | None:
        """The best rule of each regime in sample, traded out of sample. None without a split."""
        if "out" not in self._samples:
            return None
        trained = {regime: self.returns_in(regime, "in")[0] for regime in REGIMES}
        rules = {regime: best_rule(returns) for regime, returns in trained.items() if len(returns)}
        return switch(self._run, self._codes, rules, self._samples["out"].start)

    @property
    def record(self) -> Mapping[str, Any]:
        """The evaluation's record, with the window and any cut-offs that were given."""
        return {**self._run.record, **self._settings}

    def returns_in(self, regime: str, sample: str = "all") -> tuple[pd.DataFrame, Series]:
        """Return the rules' and the benchmark's returns, averaged over the assets in a regime.

        Bars on which no asset is in the regime are left out.
        """
        check_choice("regime", regime, REGIMES)
        check_choice("sample", sample, list(self._samples))
        returns = self._mean([asset.returns for asset in self._assets], regime, sample)
        benchmark = self._mean([a.benchmark.to_frame() for a in self._assets], regime, sample)
        return returns, benchmark.iloc[:, 0]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per rule, regime and sample, annualised as if the regime lasted all year."""
        return self._table.copy()

    def __repr__(self) -> str:
        low, high = self.cutoffs
        return f"Cut-offs {low:.4g} and {high:.4g}\n{self.persistence}\n{self._table!r}"

    def _summary(self) -> Mapping[str, Any]:
        switching = self.switching and {
            "rules": self.switching.rules,
            "best_single": self.switching.best_single,
            "results": self.switching.to_frame().to_dict("records"),
        }
        persistence = self.persistence.reset_index().to_dict("records")
        return {"cutoffs": self.cutoffs, "persistence": persistence, "switching": switching}

    @property
    def _assets(self) -> list[Evaluation]:
        return list(self._run.assets.values())

    def _mean(self, frames: Sequence[pd.DataFrame], regime: str, sample: str) -> pd.DataFrame:
        span = self._samples[sample]
        members = self._codes[span] == REGIMES.index(regime)
        total = np.zeros((len(members), frames[0].shape[1]))
        for frame, rows in zip(frames, members.T, strict=True):
            total[rows] += frame.to_numpy()[span][rows]
        count = members.sum(axis=1)
        kept = count > 0
        index = self.volatility.index[span][kept]
        mean = pd.DataFrame(total[kept] / count[kept, None], index, frames[0].columns)
        mean.attrs = dict(self._run.returns.attrs)
        seal(mean)
        return mean

    @cached_property
    def _table(self) -> pd.DataFrame:
        year, tables = self._run.periods_per_year, []
        invested = [asset.positions.iloc[:-1] != 0 for asset in self._assets]
        for sample, regime in ((s, r) for s in self._samples for r in REGIMES):
            returns, benchmark = self.returns_in(regime, sample)
            if returns.empty:
                continue
            figures = performance(returns, year, per_bar(self._run.risk_free, year))
            # A regime's bars are not consecutive, so no one could have lived its drawdown.
            del figures["drawdown"]
            gain = np.log1p(returns.to_numpy()) - np.log1p(benchmark.to_numpy())[:, None]
            trades = self._mean(invested, regime, sample).to_numpy().any(axis=0)
            row = {"rule": returns.columns, "regime": regime, "sample": sample}
            against = {
                "benchmark_return": performance(benchmark, year)["annual_return"],
                "beats_benchmark": trades & (gain.sum(axis=0) > 1e-12),
            }
            tables.append(pd.DataFrame({**row, "bars": len(returns), **figures, **against}))
        return pd.concat(tables, ignore_index=True)


def regimes(
    evaluation: Evaluation, *, window: int = 50, cutoffs: Sequence[float] | None = None
) -> Regimes:
    """Part the result of ``evaluate_rules`` into low, medium and high volatility.

    A day's volatility is the standard deviation of the ``window`` daily returns before it.
    ``cutoffs`` default to its terciles in sample, over all assets. McCausland (2011), section 2.4.
    """
    if not isinstance(evaluation, Evaluation):
        raise InputError("regimes takes the result of rc.evaluate_rules. Evaluate rules first.")
    window = check_count("window", window, 2)
    given = None if cutoffs is None else regimes_labels.checked_cutoffs(cutoffs)
    prices, index = evaluation.prices, evaluation.returns.index
    day = regimes_labels.day_numbers(prices.index)
    daily = regimes_labels.daily_volatility(prices, day, window)
    if np.isnan(daily).all():
        raise InputError(
            f"There are {counted(len(daily), 'day')}, and the first with a regime is day "
            f"{window + 2}. Give more data or a shorter window."
        )
    samples, training_days = {"all": slice(None)}, len(daily)
    if evaluation.split is not None:
        first_out = first_bar_out(index, evaluation.split)
        samples |= {"in": slice(first_out), "out": slice(first_out, None)}
        training_days = day[1:][first_out - 1] + 1
    limits = given or regimes_labels.terciles(daily[:training_days], window)
    codes = regimes_labels.classify(daily, limits)
    notices = (
        *evaluation.notices,
        f"The first {window + 1} days have no regime: they fill the window.",
        *_doubts(evaluation, len(daily), given is None),
        *_thin_regimes(codes[:training_days], evaluation.split is not None),
    )
    return Regimes(
        limits,
        pd.DataFrame(daily[day[1:]], index, prices.columns),
        regimes_labels.persistence(codes),
        notices,
        evaluation,
        codes[day[1:]],
        samples,
        {"window": window, "cutoffs": given},
    )


def _doubts(run: Evaluation, days: int, estimated: bool) -> Iterator[str]:
    if estimated and run.split is None:
        yield (
            "Without a split, the cut-offs come from the whole sample, so they were not known at "
            "the time. Give a split or cutoffs."
        )
    dated = isinstance(run.prices.index, pd.DatetimeIndex)
    if days == len(run.prices) and (not dated or run.periods_per_year < _FEWEST_TRADING_DAYS):
        yield "Each bar was taken as a day: the window counts bars, and cut-offs are per bar."


def _thin_regimes(codes: Array, is_split: bool) -> Iterator[str]:
    for code, regime in enumerate(REGIMES):
        days = int((codes == code).any(axis=1).sum())
        if is_split and not days:
            yield f"No day in sample has {regime} volatility: switching uses the best single rule."
        elif days < _FEW_DAYS:
            yield (
                f"The {regime} regime has {counted(days, 'day')}{' in sample' * is_split}, "
                "too few to rank rules by."
            )
