"""Trading the best rule of each regime out of sample. McCausland (2011), section 2.7.1."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.text import place
from riskcore_trading.evaluation.accounting import net_returns, per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation
from riskcore_trading.regimes.labels import UNKNOWN


@attrs.frozen(eq=False, repr=False)
class Switching:
    """The rules chosen in sample, and what they earned out of sample.

    Each regime gets the rule that earned most in it in sample, the first of equals. Every change of
    position is paid for, whether the rule traded or the regime changed.

    Attributes
    ----------
    rules : mapping of str to str
        The rule for each regime. A regime that was not seen in sample has the best single rule.
    best_single : str
        The best rule over the whole period in sample.
    returns : DataFrame
        Net returns out of sample of ``switching``, ``best_single`` and ``buy_and_hold``.
    positions : DataFrame
        A column per asset, indexed by the bar over which the position is held.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 300).cumsum())
    >>> evaluation = rc.evaluate_rules(prices, ["MA20b0-S", "KST-2"], split=200)
    >>> rc.regimes(evaluation).switching.to_frame()["strategy"].tolist()
    ['switching', 'best_single', 'buy_and_hold']
    """

    rules: Mapping[str, str]
    best_single: str
    returns: pd.DataFrame
    positions: pd.DataFrame
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Give ``annual_return``, ``volatility``, ``sharpe`` and ``drawdown`` by ``strategy``."""
        return self._table.copy()

    def __repr__(self) -> str:
        return self._table.to_string(index=False)


def best_rule(returns: pd.DataFrame) -> str:
    """Name the first of the rules that grew most."""
    return str(returns.columns[np.log1p(returns.to_numpy()).sum(axis=0).argmax()])


def switch(
    evaluation: Evaluation, codes: Array, rules: Mapping[str, str | None], first_out: int
) -> Switching:
    """Hold, in each asset, the position of the rule for the regime of the coming bar.

    ``codes`` has the regime of each return and asset. The rules' positions are spliced, not their
    returns, so the cost is that of the trades really made.
    """
    index, single = evaluation.returns.index, best_rule(evaluation.returns.iloc[:first_out])
    chosen = [*(single if rule is None else rule for rule in rules.values()), single]
    choice = np.where(codes == UNKNOWN, len(rules), codes)
    interest = per_bar(evaluation.risk_free, evaluation.periods_per_year)
    held, earned = np.empty(codes.shape), np.empty(codes.shape)
    for at, (name, asset) in enumerate(evaluation.assets.items()):
        held[:, at] = asset.positions[chosen].to_numpy()[np.arange(len(index)), choice[:, at]]
        earned[:, at] = net_returns(
            np.r_[held[:, at], 0], evaluation.prices[name], evaluation.cost, interest
        )
        if (ruin := np.flatnonzero(earned[first_out:, at] <= -1)).size:
            raise InputError(
                f"Switching rules loses 100% or more on {name} at "
                f"{place(index, first_out + ruin[0])}. Check that price, or use long-only rules."
            )
    returns = pd.DataFrame(
        {
            "switching": earned.mean(axis=1),
            "best_single": evaluation.returns[single],
            "buy_and_hold": evaluation.benchmark,
        }
    ).iloc[first_out:]
    figures = performance(returns, evaluation.periods_per_year, interest)
    return Switching(
        dict(zip(rules, chosen, strict=False)),
        single,
        returns,
        pd.DataFrame(held, index, evaluation.prices.columns).iloc[first_out:],
        pd.DataFrame({"strategy": returns.columns, **figures}),
    )
