"""The work at one frequency: evaluation, regimes and snooping tests, and their rows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import pandas as pd

from riskcore.forecasting.series import Series
from riskcore.text import counted
from riskcore_trading.evaluation.accounting import per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation
from riskcore_trading.regimes.labels import REGIMES
from riskcore_trading.regimes.performance import Regimes, regimes
from riskcore_trading.snooping.inputs import FEWEST_BARS
from riskcore_trading.snooping.snoop import Snooping

ALL = "all"
PLACE = ["frequency", "group", "regime", "sample"]


@attrs.frozen(eq=False)
class FrequencyResult:
    """``tests`` holds the test of all bars, and of each regime that has enough of them."""

    evaluation: Evaluation
    regimes: Regimes | None
    planned: tuple[str, ...]
    tests: Mapping[str, Snooping]
    notices: tuple[str, ...]

    @classmethod
    def untested(
        cls, evaluation: Evaluation, by_regime: bool, block: float | None
    ) -> "FrequencyResult":
        """Sort the bars into regimes if asked, and plan the tests."""
        notices, planned = list(evaluation.notices), [ALL]
        if not by_regime:
            return cls(evaluation, None, (ALL,), {}, tuple(notices))
        found = regimes(evaluation)
        notices += found.notices
        lengths = (
            found.to_frame().loc[lambda rows: rows["sample"] == ALL].groupby("regime").bars.first()
        )
        for regime in REGIMES:
            where, bars = f"In {regime} volatility", int(lengths.get(regime, 0))
            if bars < max(FEWEST_BARS, block or 0):
                notices.append(f"{where}: {counted(bars, 'bar')}, too few for a snooping test.")
            else:
                planned.append(regime)
        return cls(evaluation, found, tuple(planned), {}, tuple(dict.fromkeys(notices)))

    def contests(self) -> Iterator[tuple[pd.DataFrame, Series]]:
        """The rules' and the benchmark's returns for each planned test."""
        yield self.evaluation.returns, self.evaluation.benchmark
        if self.regimes is not None:
            yield from map(self.regimes.returns_in, self.planned[1:])

    def rule_rows(self) -> Iterator[pd.DataFrame]:
        """The rules' figures for the portfolio, its groups and its regimes."""
        for group, part in self._portfolios():
            yield part.to_frame().assign(group=group, regime=ALL)
        if self.regimes is not None:
            frame = self.regimes.to_frame().drop(columns=["bars", "benchmark_return"])
            yield frame.assign(group=ALL)

    def benchmark_rows(self) -> Iterator[dict[str, Any]]:
        """Buy-and-hold's figures, wherever the rules have some."""
        for group, part in self._portfolios():
            returns, year = part.benchmark, part.periods_per_year
            spans = {ALL: returns}
            if part.split is not None:
                first = int(returns.index.searchsorted(part.split))
                spans |= {"in": returns.iloc[:first], "out": returns.iloc[first:]}
            for sample, span in spans.items():
                figures = performance(span, year, per_bar(part.risk_free, year))
                yield {"group": group, "regime": ALL, "sample": sample, "bars": len(span)} | figures
        if self.regimes is not None:
            cells = self.regimes.to_frame().drop_duplicates(["regime", "sample"])
            for _, cell in cells.iterrows():
                place = {"group": ALL, "regime": cell.regime, "sample": cell["sample"]}
                yield place | {"bars": cell.bars, "annual_return": cell.benchmark_return}

    def test_rows(self, tries: int) -> Iterator[dict[str, Any]]:
        """A row per test planned. ``tries`` is their number over all frequencies."""
        for regime in (ALL, *(REGIMES if self.regimes is not None else ())):
            test = self.tests.get(regime)
            p_value = test.p_value if test is not None and len(test.draws) else math.nan
            yield {
                "regime": regime,
                "statistic": math.nan if test is None else test.statistic,
                "p_value": p_value,
                "p_adjusted": p_value if math.isnan(p_value) else min(1.0, tries * p_value),
                "superior": [] if test is None else list(test.superior),
                "notices": [] if test is None else list(test.notices),
            }

    def switching_rows(self) -> Iterator[dict[str, Any]]:
        """The rule for each regime, and returns out of sample. Nothing without a split."""
        if self.regimes is None or (switching := self.regimes.switching) is None:
            return
        earned = switching.to_frame().set_index("strategy").annual_return
        yield {
            **{regime: switching.rules.get(regime) for regime in REGIMES},
            "switching_return": earned["switching"],
            "single_rule": switching.best_single,
            "single_return": earned["best_single"],
            "benchmark_return": earned["buy_and_hold"],
        }

    def _portfolios(self) -> Iterator[tuple[str, Evaluation]]:
        yield ALL, self.evaluation
        yield from self.evaluation.groups.items()
