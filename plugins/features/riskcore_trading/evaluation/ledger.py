"""The positions of every rule in every asset, and the accounts of any portfolio of those assets."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.text import place
from riskcore.trading.rule import TradingRule
from riskcore_trading.evaluation.accounting import annualised, net_returns
from riskcore_trading.evaluation.accounting_kernel import add_accounts, add_activity
from riskcore_trading.evaluation.holdings import holdings
from riskcore_trading.evaluation.performance_kernel import fill_figures
from riskcore_trading.threads import CACHED_CELLS, in_threads, slices

_POSITIONS_PER_CELL = 8
"""So many positions are accounted for in the time that ``parts`` reckons for a cell."""
_ROUNDING = 1e-10
"""A lead in log growth below this is no lead."""


@attrs.frozen(eq=False)
class Ledger:
    """``positions`` is assets by rules by bars, and ``market`` is assets by returns."""

    prices: pd.DataFrame
    labels: list[str]
    positions: Array
    market: Array
    cost: float
    interest: float

    @classmethod
    def of(
        cls, prices: pd.DataFrame, rules: Mapping[str, TradingRule], cost: float, interest: float
    ) -> "Ledger":
        """Run each rule on each asset."""
        closes = np.ascontiguousarray(prices.to_numpy().T)
        positions = holdings(list(rules.values()), list(prices.columns), closes)
        market = closes[:, 1:] / closes[:, :-1] - 1
        return cls(prices, list(rules), positions, market, cost, interest)

    def accounts(self, members: Array) -> "Accounts":
        """Work out the returns of an equally weighted portfolio of the assets so numbered."""
        net, turnover = self._averages(self.positions, self.labels, members)
        long = np.ones((len(self.market), 1, len(self.prices)), self.positions.dtype)
        benchmark, _ = self._averages(long, ["Buy-and-hold"], members)
        return Accounts(self, members, net, turnover, benchmark[0])

    def _averages(self, positions: Array, labels: list[str], members: Array) -> tuple[Array, Array]:
        net, turnover = np.zeros((2, len(labels), self.market.shape[1]))
        terms, ruins = (self.market, members, self.cost, self.interest), []

        def fill(part: slice) -> None:
            ruins.append(add_accounts(positions, part.start, *terms, net[part], turnover[part]))

        width = net.shape[1] * len(members)
        parts = slices(len(net), width, 64 * CACHED_CELLS)
        in_threads(fill, parts, len(net) * width // _POSITIONS_PER_CELL)
        if any(ruins):
            self._refuse_ruin(positions, labels)
        return net, turnover

    def _refuse_ruin(self, positions: Array, labels: list[str]) -> None:
        for held, (name, closes) in zip(positions, self.prices.items(), strict=True):
            net = net_returns(held.T, closes, self.cost, self.interest)
            for bar, rule in np.argwhere(net <= -1)[:1]:
                raise InputError(
                    f"{labels[rule]} loses {-net[bar, rule]:.0%} on {name} at "
                    f"{place(closes.index, bar + 1)}, as the price goes from {closes.iloc[bar]:g} "
                    f"to {closes.iloc[bar + 1]:g}, and returns do not compound past a total loss. "
                    "Check for a wrong or unadjusted price, or leave out that rule or asset."
                )


@attrs.frozen(eq=False)
class Accounts:
    """One portfolio's returns. ``net`` and ``turnover`` are rules by bars."""

    ledger: Ledger
    members: Array
    net: Array
    turnover: Array
    benchmark: Array

    @property
    def idle(self) -> Array:
        """Which rules never trade."""
        return np.asarray(~self.turnover.any(axis=1))

    def figures(self, start: int, stop: int, periods_per_year: float) -> dict[str, Array]:
        """Describe each rule over a span of the returns."""
        ledger, members, rules, bars = self.ledger, self.members, len(self.net), stop - start
        # Summed in order, as a rule's growth is, so that a rule equal to it has no lead at all.
        rival = np.log1p(self.benchmark[start:stop]).cumsum()[-1]
        trades, size, found = np.zeros(rules, np.int64), np.zeros(rules), np.empty((rules, 5))
        for part in slices(rules, bars):
            net, first = self.net[part], part.start
            add_activity(ledger.positions, first, members, start, stop, trades[part], size[part])
            logs = np.log1p(net[:, start:stop])
            fill_figures(net, self.turnover[part], start, logs, rival, found[part])
        growth, deepest, mean, spread, further = found.T
        exposure = size / (len(members) * bars)
        figures = annualised(
            growth, deepest, mean - ledger.interest, spread, bars, periods_per_year
        )
        return figures | {
            "trades": trades,
            "exposure": exposure,
            "break_even_cost": ledger.cost + further,
            "beats_benchmark": (growth - rival > _ROUNDING) & (exposure > 0),
        }
