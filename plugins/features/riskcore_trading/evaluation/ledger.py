"""The positions of every rule in every asset, and the accounts of any portfolio of those assets."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.text import place
from riskcore.trading.rule import TradingRule
from riskcore_trading.evaluation.accounting import break_even_cost, net_returns, performance
from riskcore_trading.evaluation.accounting_kernel import add_accounts, add_activity
from riskcore_trading.evaluation.holdings import holdings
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
        shared, ruins = (self.market, members, self.cost, self.interest), []

        def fill(part: slice) -> None:
            ruins.append(add_accounts(positions, part.start, *shared, net[part], turnover[part]))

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
        parts = [
            self._figures(rules, start, stop, periods_per_year)
            for rules in slices(len(self.net), stop - start)
        ]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def _figures(self, rules: slice, start: int, stop: int, year: float) -> dict[str, Array]:
        ledger, net, turnover = self.ledger, self.net[rules, start:stop], self.turnover[rules]
        trades, size = np.zeros(len(net), np.int64), np.zeros(len(net))
        add_activity(ledger.positions, rules.start, self.members, start, stop, trades, size)
        exposure = size / (len(self.members) * (stop - start))
        leads = (np.log1p(net) - np.log1p(self.benchmark[start:stop])).sum(axis=1)
        costs = [
            break_even_cost(earned, traded[start:stop], ledger.cost, lead)
            for earned, traded, lead in zip(net, turnover, leads, strict=True)
        ]
        return performance(net.T, year, ledger.interest) | {
            "trades": trades,
            "exposure": exposure,
            "break_even_cost": np.array(costs),
            "beats_benchmark": (leads > _ROUNDING) & (exposure > 0),
        }
