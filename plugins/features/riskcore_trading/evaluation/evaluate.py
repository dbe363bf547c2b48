"""Evaluating trading rules on an asset or an equally weighted portfolio."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore import parallel
from riskcore.arrays import Array
from riskcore.errors import InputError, PluginError
from riskcore.forecasting.series import Series, fingerprint
from riskcore.forecasting.tags import seal
from riskcore.frames import takes_polars
from riskcore.registry import kinds
from riskcore.registry.blame import surviving
from riskcore.registry.identity import identify, versions
from riskcore.results import Result
from riskcore.text import counted
from riskcore.trading.rule import Rules, TradingRule
from riskcore.trading.rule_sets import count_rules
from riskcore_trading.evaluation.accounting import per_bar
from riskcore_trading.evaluation.holdings import check_size
from riskcore_trading.evaluation.ledger import Accounts, Ledger
from riskcore_trading.market import as_prices, bars_per_year, first_bar_out


@attrs.frozen(eq=False, repr=False)
class Evaluation(Result):
    """What each rule earned, beside buying and holding the same assets.

    Attributes
    ----------
    returns : DataFrame
        A column of simple net returns per rule, indexed by the bar that earns them.
    benchmark : Series
        Those of buy-and-hold, which pays the cost once, on the first bar.
    positions : DataFrame
        A column per rule, indexed by the bar that decides. A portfolio's is the assets' mean.
    prices : DataFrame
        A column per asset, on the bars that all of them have.
    assets, groups : mapping to Evaluation
        A result like this one for each asset, and for each group.
    cost : float
        The share of the traded value that a one-way trade cost.
    risk_free : float
        The annual rate on idle cash.
    periods_per_year : float
        The bars in a year, as given or inferred.
    split : label or None
        The label of the first return out of sample.
    notices : tuple of str
        What was assumed or left out.
    record : mapping
        The specs, settings, data and versions that made this result.

    Examples
    --------
    >>> import riskcore as rc
    >>> evaluation = rc.evaluate_rules([100, 110, 99], "buy_and_hold", cost=0.01)
    >>> evaluation.returns["buy_and_hold"].round(3).tolist()
    [0.09, -0.1]
    """

    _view_name = "riskcore_trading.evaluation.view:view_of"

    cost: float
    risk_free: float
    periods_per_year: float
    split: Any
    notices: tuple[str, ...]
    _rules: Mapping[str, TradingRule]
    _accounts: Accounts
    _members_of: Mapping[Any, Array]

    @cached_property
    def prices(self) -> pd.DataFrame:
        """A column per asset."""
        return self._accounts.ledger.prices.iloc[:, self._accounts.members]

    @cached_property
    def positions(self) -> pd.DataFrame:
        """A column per rule, indexed by the bar that decides. A portfolio's is the assets' mean."""
        ledger, members = self._accounts.ledger, self._accounts.members
        total = sum(ledger.positions[asset].astype(float) for asset in members)
        return pd.DataFrame(np.transpose(total) / len(members), self.prices.index, ledger.labels)

    @cached_property
    def returns(self) -> pd.DataFrame:
        """A column of simple net returns per rule, indexed by the bar that earns them."""
        returns = pd.DataFrame(self._accounts.net.T, self.prices.index[1:], list(self._rules))
        returns.attrs = {"kind": "simple", "periods_per_year": self.periods_per_year}
        seal(returns)
        return returns

    @cached_property
    def benchmark(self) -> Series:
        """The simple returns of buy-and-hold, which pays the cost once, on the first bar."""
        returns = pd.Series(self._accounts.benchmark, self.prices.index[1:], name="buy_and_hold")
        returns.attrs = {"kind": "simple", "periods_per_year": self.periods_per_year}
        seal(returns)
        return returns

    @cached_property
    def assets(self) -> "Mapping[Any, Evaluation]":
        """Each asset's own result."""
        names, members = self.prices.columns, self._accounts.members
        if len(members) == 1:
            return {names[0]: self}
        return {name: self._part(members[at : at + 1]) for at, name in enumerate(names)}

    @cached_property
    def groups(self) -> "Mapping[Any, Evaluation]":
        """The result of each group's equally weighted portfolio."""
        return {name: self._part(members) for name, members in self._members_of.items()}

    @property
    def record(self) -> Mapping[str, Any]:
        """The specs, settings, data and versions that made this result."""
        identities = {label: identify(kinds.rules, rule) for label, rule in self._rules.items()}
        names = self._accounts.ledger.prices.columns
        return {
            "rules": {label: who.spec for label, who in identities.items()},
            "assets": list(self.prices.columns),
            "groups": {name: list(names[members]) for name, members in self._members_of.items()},
            "cost": self.cost,
            "risk_free": self.risk_free,
            "periods_per_year": self.periods_per_year,
            "split": self.split,
            "data": fingerprint(*self.prices.to_numpy().T),
            "versions": versions(identities.values()),
        }

    def to_frame(self) -> pd.DataFrame:
        """Give each rule's figures.

        Returns
        -------
        DataFrame
            A row per ``rule`` and ``sample``, which is ``all`` and, with a split, ``in`` and
            ``out``. The other columns are:

            - ``annual_return``: compounded.
            - ``volatility``, ``sharpe``: annualised by the square root of time. The Sharpe ratio is
              in excess of ``risk_free``.
            - ``drawdown``: the largest fall from a peak, as a positive share.
            - ``trades``: changes of position, summed over the assets. A reversal is one trade, and
              pays twice.
            - ``exposure``: the mean absolute position.
            - ``break_even_cost``: the cost at which the rule would grow as the benchmark does. It
              is negative if the rule trails even at no cost, and NaN without trades.
            - ``beats_benchmark``: it was invested and grew more. That is no test of significance.
        """
        return self._table.copy()

    def __repr__(self) -> str:
        return repr(self._table)

    @cached_property
    def _table(self) -> pd.DataFrame:
        index = self.prices.index[1:]
        spans = {"all": (0, len(index))}
        if self.split is not None:
            first = first_bar_out(index, self.split)
            spans |= {"in": (0, first), "out": (first, len(index))}
        tables = [
            pd.DataFrame(
                {"rule": list(self._rules), "sample": sample}
                | self._accounts.figures(start, stop, self.periods_per_year)
            )
            for sample, (start, stop) in spans.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def _part(self, members: Array) -> "Evaluation":
        return attrs.evolve(self, accounts=self._accounts.ledger.accounts(members), members_of={})


@takes_polars
def evaluate_rules(
    prices: pd.DataFrame | ArrayLike,
    rules: Rules = "standard",
    cost: float = 0.0005,
    risk_free: float = 0.0,
    *,
    split: Hashable | None = None,
    groups: Mapping[Any, Iterable[Hashable]] | None = None,
    periods_per_year: float | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Evaluation:
    """Trade rules on one asset or an equally weighted portfolio, beside buy-and-hold.

    A position is chosen at the close of a bar, and earns on the next:

        position × return + (1 − |position|) × risk-free − cost × |change of position|

    A portfolio earns the mean of its assets' net returns. Keeping the weights equal costs nothing,
    nor does borrowing shares.

    Parameters
    ----------
    prices : Series, DataFrame or array
        Prices adjusted for splits and dividends, with a column per asset. A bar on which any asset
        lacks a price is left out, with a notice.
    rules : str, TradingRule, list or mapping, default "standard"
        ``"standard"`` for the 106 rules of McCausland (2011), the label of one of them such as
        ``"KST-4"``, a spec, a rule, a list of these, or a mapping from labels of your own. Lists in
        a spec make a grid of every combination: ``"ema_band(window=[10, 50], band=[0, 0.01])"``.
    cost : float, default 0.0005
        The share of the traded value that a one-way trade costs.
    risk_free : float, default 0
        The annual rate on idle cash.
    split : date or other label, optional
        Returns from this one on are out of sample. Positions carry across it.
    groups : mapping, optional
        Smaller portfolios, as lists of columns by name: ``{"oil": ["BP", "Shell"]}``.
    periods_per_year : float, optional
        The bars in a year. By default it is what ``rc.to_bars`` recorded, if the dates bear that
        out, or else is inferred from the dates, with a notice unless it is 252.
    jobs : int, optional
        The most cores to use, by default all. It does not change the result.
    scheduler : str or distributed.Client, optional
        A Dask cluster, which gets assets only if the rules are slow enough to repay that.

    Returns
    -------
    Evaluation
        Positions, net returns and each rule's figures. ``rc.snoop`` tests them for luck.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 300).cumsum())
    >>> evaluation = rc.evaluate_rules(prices, "ema_band(window=[10, 50])", cost=0.001)
    >>> evaluation.to_frame()["rule"].tolist()
    ['ema_band(window=10)', 'ema_band(window=50)']
    """
    cost = _number("cost", cost, 0, 0.1, "a share from 0 to under 0.1: 0.0005 is 5 basis points")
    risk_free = _number("risk_free", risk_free, -0.5, 1, "an annual rate: 0.03 is 3% a year")
    frame, notices = as_prices(prices)
    if periods_per_year is None:
        periods_per_year, assumed = bars_per_year(frame.index)
        recorded = getattr(prices, "attrs", {}).get("periods_per_year", 0)
        # pandas keeps attrs through resampling, so the record counts only if the dates bear it out.
        if frame.index.dtype.kind == "M" and not 0.8 < recorded / periods_per_year < 1.25:
            recorded = 0
        periods_per_year = recorded or periods_per_year
        notices += [] if recorded else assumed
    year = _number("periods_per_year", periods_per_year, 1, math.inf, "a number, at least 1")
    if split is not None:
        split = frame.index[1 + first_bar_out(frame.index[1:], split)]
    members_of = _members_of({} if groups is None else groups, frame)
    rules, broken = importable(rules)
    check_size(count_rules(rules), *frame.shape)
    chosen = TradingRule.select(rules)
    for rule in {type(rule): rule for rule in chosen.values()}.values():
        notices += identify(kinds.rules, rule).notices
    _check_length(chosen, len(frame))
    with parallel.using(jobs, scheduler):
        ledger, faulty = _ledger(frame, chosen, cost, per_bar(risk_free, year))
        accounts = ledger.accounts(np.arange(frame.shape[1]))
    chosen = {label: chosen[label] for label in ledger.labels}
    notices += [*broken, *faulty, *_idle_rules(chosen, accounts)]
    return Evaluation(cost, risk_free, year, split, tuple(notices), chosen, accounts, members_of)


def importable(rules: Any) -> tuple[Any, list[str]]:
    """Take the rules of broken plugins out of a list, with a notice for each."""
    if not isinstance(rules, list | tuple):
        return rules, []
    sized, notices = surviving(lambda given: (given, count_rules(given)), rules)
    return [given for given, _ in sized], notices


def _ledger(
    prices: pd.DataFrame, rules: Mapping[str, TradingRule], *rates: float
) -> tuple[Ledger, list[str]]:
    """Run the rules that work, with a notice for each of the others."""
    try:
        return Ledger.of(prices, rules, *rates), []
    except PluginError:
        # Rules share work, so only running each alone tells which are at fault.
        sound, faulty = surviving(lambda one: Ledger.of(prices, dict([one]), *rates), rules.items())
        kept = {label: rules[label] for alone in sound for label in alone.labels}
        return Ledger.of(prices, kept, *rates), faulty


def _number(name: str, value: Any, low: float, below: float, expected: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) < below:
        shown = repr(value) if np.ndim(value) == 0 else f"a {type(value).__name__}"
        raise InputError(f"{name}={shown} is not valid: use {expected}.")
    return float(value)


def _members_of(groups: object, prices: pd.DataFrame) -> dict[Any, Array]:
    if not isinstance(groups, Mapping):
        raise InputError('groups is not a mapping. Write groups={"oil": ["BP", "Shell"]}.')
    members_of = {}
    for group, given in groups.items():
        names = list(given) if pd.api.types.is_list_like(given) else [given]
        members = prices.columns.get_indexer(pd.Index(names))
        if not names or (members < 0).any() or len(set(members)) < len(names):
            raise InputError(
                f'The group "{group}" lists {names}. Name one or more assets, each once, of: '
                f"{', '.join(map(str, prices.columns))}."
            )
        members_of[group] = members
    return members_of


def _check_length(rules: Mapping[str, TradingRule], bars: int) -> None:
    quickest = min(rules, key=lambda label: rules[label].warm_up)
    if bars < (needed := rules[quickest].warm_up + 2):
        raise InputError(
            f"There are {bars:,} bars, too few for the warm-up of any rule: {quickest} needs "
            f"{needed:,} to earn a return. Give a longer series."
        )


def _idle_rules(rules: Mapping[str, TradingRule], accounts: Accounts) -> Iterator[str]:
    bars = len(accounts.ledger.prices)
    idle = [label for label, never in zip(rules, accounts.idle, strict=True) if never]
    cold = [label for label in idle if bars < rules[label].warm_up + 2]
    reasons = {
        f"The {bars:,} bars are too few for the warm-up of": cold,
        "No trade was made by": [label for label in idle if bars >= rules[label].warm_up + 2],
    }
    for reason, labels in reasons.items():
        if labels:
            listed = ", ".join(labels[:3]) + (", ..." if len(labels) > 3 else "")
            yield (
                f"{reason} {counted(len(labels), 'rule')} ({listed}). A rule that stays in cash "
                "is never counted as beating the benchmark."
            )
