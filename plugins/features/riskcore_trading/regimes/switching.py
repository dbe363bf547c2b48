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
from riskcore_trading.regimes.labels import REGIMES, UNKNOWN


@attrs.frozen(eq=False, repr=False)
class Switching:
    """The rules chosen in sample, and what they earned out of sample."""

    rules: Mapping[str, str]
    """The rule for each regime."""
    best_single: str
    returns: pd.DataFrame
    """Net returns of ``switching``, ``best_single`` and ``buy_and_hold``."""
    positions: pd.DataFrame
    """A column per asset, indexed by the bar over which the position is held."""
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return a row per strategy."""
        return self._table.copy()

    def __repr__(self) -> str:
        return self._table.to_string(index=False)


def best_rule(returns: pd.DataFrame) -> str:
    """Name the first of the rules that grew most."""
    return str(returns.columns[np.log1p(returns.to_numpy()).sum(axis=0).argmax()])


def switch(run: Evaluation, codes: Array, rules: Mapping[str, str], first_out: int) -> Switching:
    """Hold, in each asset, the position of the rule for the regime of the coming bar.

    ``codes`` has the regime of each return and asset. The rules' positions are spliced, not their
    returns, so the cost is that of the trades really made.
    """
    index, single = run.returns.index, best_rule(run.returns.iloc[:first_out])
    chosen = [*(rules.get(regime, single) for regime in REGIMES), single]
    choice = np.where(codes == UNKNOWN, len(REGIMES), codes)
    interest = per_bar(run.risk_free, run.periods_per_year)
    held, earned = np.empty(codes.shape), np.empty(codes.shape)
    for at, (name, asset) in enumerate(run.assets.items()):
        held[:, at] = asset.positions[chosen].to_numpy()[np.arange(len(index)), choice[:, at]]
        earned[:, at] = net_returns(np.r_[held[:, at], 0], run.prices[name], run.cost, interest)
        if (ruin := np.flatnonzero(earned[first_out:, at] <= -1)).size:
            raise InputError(
                f"Switching rules loses 100% or more on {name} at "
                f"{place(index, first_out + ruin[0])}. Check that price, or use long-only rules."
            )
    returns = pd.DataFrame(
        {
            "switching": earned.mean(axis=1),
            "best_single": run.returns[single],
            "buy_and_hold": run.benchmark,
        }
    ).iloc[first_out:]
    figures = performance(returns, run.periods_per_year, interest)
    return Switching(
        dict(zip(REGIMES, chosen, strict=False)),
        single,
        returns,
        pd.DataFrame(held, index, run.prices.columns).iloc[first_out:],
        pd.DataFrame({"strategy": returns.columns, **figures}),
    )
