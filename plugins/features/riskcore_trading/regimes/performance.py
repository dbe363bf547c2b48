"""How trading rules fare in each regime."""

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
from riskcore.registry.identity import identify, versions
from riskcore.registry.parameters import check_choice
from riskcore.results import Result
from riskcore.text import counted
from riskcore_trading.evaluation.accounting import per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation
from riskcore_trading.kinds import regime_models
from riskcore_trading.market import first_bar_out
from riskcore_trading.regimes.interface import RegimeModel
from riskcore_trading.regimes.labels import (
    DEFAULT_MODEL,
    UNKNOWN,
    DailyRegimes,
    create_model,
    daily_regimes,
    day_numbers,
    persistence,
    phrase,
)
from riskcore_trading.regimes.switching import Switching, best_rule, switch

_WINDOW, _FEW_DAYS = 50, 20
_FEWEST_TRADING_DAYS = 200


@attrs.frozen(eq=False, repr=False)
class Regimes(Result):
    """An evaluation, parted by the regime that was known before each day.

    Attributes
    ----------
    model : RegimeModel
        The regime model, as fitted to the days in sample.
    cutoffs : tuple of float or None
        The model's thresholds, if it has any. By default they are daily standard deviations: from
        low to medium, and from medium to high.
    labels : DataFrame
        The regime by bar and asset, or no value.
    indicators : mapping of str to DataFrame
        The figures behind the regimes, by the bar that they apply to and by asset.
    volatility : DataFrame or None
        The indicator of that name, which the default model has.
    persistence : DataFrame
        By regime: ``days`` over all assets, their ``share``, how often the next day is the same
        (``persists``), and how often it is each regime (``to_low`` and so on).
    switching : Switching or None
        The best rule of each regime in sample, traded out of sample. None without a split.
    notices : tuple of str
        What was assumed or is doubtful, the evaluation's notices first.
    record : mapping
        The evaluation's record, with the regime model.

    Examples
    --------
    >>> import riskcore as rc
    >>> prices = [100, 100, 100, 100, 110, 110, 110, 110]
    >>> evaluation = rc.evaluate_rules(prices, "buy_and_hold")
    >>> found = rc.regimes(evaluation, window=2, cutoffs=(0.01, 0.02))
    >>> found.persistence["days"].to_dict()
    {'low': 3, 'medium': 0, 'high': 2}
    """

    _view_name = "riskcore_trading.regimes.view:view_of"

    model: RegimeModel
    cutoffs: tuple[float, ...] | None
    indicators: Mapping[str, pd.DataFrame]
    persistence: pd.DataFrame
    notices: tuple[str, ...]
    _description: str
    _evaluation: Evaluation
    _codes: Array
    _samples: Mapping[str, slice]
    _unfitted: RegimeModel

    @property
    def volatility(self) -> pd.DataFrame | None:
        """The volatility by bar and asset, if the model gives one."""
        return self.indicators.get("volatility")

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The regime of each return and asset. It is missing until the window has filled."""
        names = np.array(self.model.regimes, object)[self._codes]
        names[self._codes == UNKNOWN] = np.nan
        return pd.DataFrame(names, self._evaluation.returns.index, self._evaluation.prices.columns)

    @cached_property
    def switching(self) -> Switching | None:
        """The best rule of each regime in sample, traded out of sample. None without a split."""
        if "out" not in self._samples:
            return None
        trained = {regime: self.returns_in(regime, "in")[0] for regime in self.model.regimes}
        rules = {
            regime: best_rule(returns) if len(returns) else None
            for regime, returns in trained.items()
        }
        return switch(self._evaluation, self._codes, rules, self._samples["out"].start)

    @property
    def record(self) -> Mapping[str, Any]:
        """The evaluation's record, with the model, its window and any cut-offs that were given."""
        record, who = self._evaluation.record, identify(regime_models, self._unfitted)
        return {
            **record,
            "versions": record["versions"] | versions([who]),
            "window": getattr(self._unfitted, "window", None),
            "cutoffs": self._unfitted.cutoffs,
            "regime_model": who.spec,
        }

    def returns_in(self, regime: str, sample: str = "all") -> tuple[pd.DataFrame, Series]:
        """Average the returns over the assets that are in a regime, as ``rc.snoop`` takes them.

        Parameters
        ----------
        regime : str
            One of the model's regimes. Bars on which no asset is in it are left out.
        sample : {"all", "in", "out"}, default "all"
            The last two need a split.

        Returns
        -------
        returns : DataFrame
            A column per rule.
        benchmark : Series
            Buy-and-hold on the same bars.

        Examples
        --------
        >>> import riskcore as rc
        >>> evaluation = rc.evaluate_rules([100, 100, 100, 110, 121], "buy_and_hold")
        >>> found = rc.regimes(evaluation, window=2, cutoffs=(0.01, 0.02))
        >>> returns, benchmark = found.returns_in("high")
        >>> benchmark.round(3).to_dict()
        {4: 0.1}
        """
        check_choice("regime", regime, self.model.regimes)
        check_choice("sample", sample, list(self._samples))
        returns = self._mean([asset.returns for asset in self._assets], regime, sample)
        benchmark = self._mean([a.benchmark.to_frame() for a in self._assets], regime, sample)
        return returns, benchmark.iloc[:, 0]

    def to_frame(self) -> pd.DataFrame:
        """Give the rules' figures in each regime, annualised as if it lasted all year.

        Returns
        -------
        DataFrame
            By ``rule``, ``regime`` and ``sample``: ``bars``, ``annual_return``, ``volatility``,
            ``sharpe``, ``benchmark_return`` and ``beats_benchmark``. A regime that a sample lacks
            has no rows.
        """
        return self._table.copy()

    def __repr__(self) -> str:
        cutoffs = " and ".join(f"{cutoff:.4g}" for cutoff in self.cutoffs or ())
        return f"Cut-offs {cutoffs}\n" * bool(cutoffs) + f"{self.persistence}\n{self._table!r}"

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
        return list(self._evaluation.assets.values())

    def _mean(self, frames: Sequence[pd.DataFrame], regime: str, sample: str) -> pd.DataFrame:
        span = self._samples[sample]
        members = self._codes[span] == self.model.regimes.index(regime)
        total = np.zeros((len(members), frames[0].shape[1]))
        for frame, rows in zip(frames, members.T, strict=True):
            total[rows] += frame.to_numpy()[span][rows]
        count = members.sum(axis=1)
        kept = count > 0
        index = self._evaluation.returns.index[span][kept]
        mean = pd.DataFrame(total[kept] / count[kept, None], index, frames[0].columns)
        mean.attrs = dict(self._evaluation.returns.attrs)
        seal(mean)
        return mean

    @cached_property
    def _table(self) -> pd.DataFrame:
        year, tables = self._evaluation.periods_per_year, []
        invested = [asset.positions.iloc[:-1] != 0 for asset in self._assets]
        for sample, regime in ((s, r) for s in self._samples for r in self.model.regimes):
            returns, benchmark = self.returns_in(regime, sample)
            if returns.empty:
                continue
            figures = performance(returns, year, per_bar(self._evaluation.risk_free, year))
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
    evaluation: Evaluation,
    *,
    window: int = _WINDOW,
    cutoffs: Sequence[float] | None = None,
    model: str | RegimeModel | None = None,
) -> Regimes:
    """Part an evaluation of trading rules by the regime of the market.

    Each asset has a regime of its own. It is set by the daily closes up to the day before, and all
    bars of a day share it. The model is fitted to the days in sample: without a split, to all days,
    with a notice. By default the regimes are the low, medium and high volatility of McCausland
    (2011), section 2.4.

    Parameters
    ----------
    evaluation : Evaluation
        The result of ``rc.evaluate_rules``.
    window : int, default 50
        For the default model: the number of daily returns whose standard deviation is a day's
        volatility.
    cutoffs : pair of float, optional
        For the default model: two daily standard deviations, such as ``(0.0135, 0.0211)``. By
        default they are the terciles in sample, over all assets.
    model : str or RegimeModel, optional
        A model from ``rc.regime_models``, as a spec with its own parameters or as an instance.

    Returns
    -------
    Regimes
        The regimes, each rule's figures in them and, given a split, what switching rules earned.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 300).cumsum())
    >>> evaluation = rc.evaluate_rules(prices, ["MA20b0-S", "KST-2"], split=200)
    >>> found = rc.regimes(evaluation, model="volatility_terciles(window=20)")
    >>> list(found.switching.rules)
    ['low', 'medium', 'high']
    """
    if not isinstance(evaluation, Evaluation):
        raise InputError("regimes takes the result of rc.evaluate_rules. Evaluate rules first.")
    if model is None:
        model = regime_models[DEFAULT_MODEL](window=window, cutoffs=cutoffs)
    elif window != _WINDOW or cutoffs is not None:
        raise InputError(
            "window and cutoffs belong to the default model. With model, give its parameters in "
            'the spec: model="volatility_terciles(window=20)".'
        )
    model = create_model(model)
    prices, index = evaluation.prices, evaluation.returns.index
    day = day_numbers(prices.index)
    closes = prices.groupby(day).tail(1)
    samples, training_days = {"all": slice(None)}, len(closes)
    if evaluation.split is not None:
        first_out = first_bar_out(index, evaluation.split)
        samples |= {"in": slice(first_out), "out": slice(first_out, None)}
        training_days = day[1:][first_out - 1] + 1
    daily = daily_regimes(model, closes, training_days)
    notices = (
        *evaluation.notices,
        *identify(regime_models, model).notices,
        *_days_without(daily.codes),
        *_doubts(evaluation, daily, daily.fitted is not model),
        *_thin_regimes(model, daily.codes[:training_days], evaluation.split is not None),
    )
    return Regimes(
        daily.fitted,
        daily.cutoffs,
        {
            name: pd.DataFrame(values[day[1:]], index, prices.columns)
            for name, values in daily.indicators.items()
        },
        persistence(daily.codes, tuple(model.regimes)),
        notices,
        daily.description or identify(regime_models, model).label,
        evaluation,
        daily.codes[day[1:]],
        samples,
        model,
    )


def _days_without(codes: Array) -> Iterator[str]:
    unknown = codes == UNKNOWN
    leading = int(unknown.all(axis=1).argmin())
    if leading == 1:
        yield "The first day has no regime: no close comes before it."
    else:
        yield f"The first {leading} days have no regime: they fill the window."
    if later := int(unknown[leading:].any(axis=1).sum()):
        yield f"On {counted(later, 'later day')}, an asset has no regime, and counts in none."


def _doubts(evaluation: Evaluation, daily: DailyRegimes, estimated: bool) -> Iterator[str]:
    if estimated and evaluation.split is None:
        what = "cut-offs" if daily.cutoffs else "regime model's estimates"
        yield (
            f"Without a split, the {what} come from the whole sample, so they were not known at "
            f"the time. Give a split{' or cutoffs' * bool(daily.cutoffs)}."
        )
    dated = isinstance(evaluation.prices.index, pd.DatetimeIndex)
    is_daily = dated and evaluation.periods_per_year >= _FEWEST_TRADING_DAYS
    if len(daily.codes) == len(evaluation.prices) and not is_daily:
        cutoffs = ", and cut-offs are per bar" * bool(daily.cutoffs)
        yield f"Each bar was taken as a day: the window counts bars{cutoffs}."


def _thin_regimes(model: RegimeModel, codes: Array, is_split: bool) -> Iterator[str]:
    for code, regime in enumerate(model.regimes):
        days = int((codes == code).any(axis=1).sum())
        if is_split and not days:
            yield (
                f"No day in sample has {phrase(model, regime)}: switching uses the best single "
                "rule."
            )
        elif days < _FEW_DAYS:
            yield (
                f"The {regime} regime has {counted(days, 'day')}{' in sample' * is_split}, "
                "too few to rank rules by."
            )
