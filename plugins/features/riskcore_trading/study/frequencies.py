"""The work at one frequency: evaluation, regimes and snooping tests, and their rows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import pandas as pd

from riskcore.forecasting.series import Series
from riskcore.notices import code_of, merged
from riskcore.text import counted
from riskcore_trading.evaluation.accounting import per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation
from riskcore_trading.regimes.interface import RegimeModel
from riskcore_trading.regimes.labels import phrase
from riskcore_trading.regimes.performance import Regimes, regimes
from riskcore_trading.snooping.inputs import FEWEST_BARS
from riskcore_trading.snooping.snoop import LEFT_OUT, SHORT_SAMPLE, Snooping

ALL = "all"
PLACE = ["frequency", "group", "regime", "sample"]
_COUNTED = {
    LEFT_OUT: ", rules that never trade or that match the benchmark were left out",
    SHORT_SAMPLE: " the sample is short, so they may call a rule superior too often",
}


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
        cls, evaluation: Evaluation, model: RegimeModel | None, block: float | None
    ) -> "FrequencyResult":
        """Sort the bars into regimes if asked, and plan the tests."""
        notices, planned = list(evaluation.notices), [ALL]
        if model is None:
            return cls(evaluation, None, (ALL,), {}, tuple(notices))
        found = regimes(evaluation, model=model)
        notices += found.notices
        lengths = (
            found.to_frame().loc[lambda rows: rows["sample"] == ALL].groupby("regime").bars.first()
        )
        for regime in model.regimes:
            where, bars = f"In {phrase(model, regime)}", int(lengths.get(regime, 0))
            if bars < max(FEWEST_BARS, block or 0):
                notices.append(f"{where}: {counted(bars, 'bar')}, too few for a snooping test.")
            else:
                planned.append(regime)
        return cls(evaluation, found, tuple(planned), {}, tuple(dict.fromkeys(notices)))

    def tested_returns(self) -> Iterator[tuple[pd.DataFrame, Series]]:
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
        for regime in (ALL, *(() if self.regimes is None else self.regimes.model.regimes)):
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
            **switching.rules,
            "switching_return": earned["switching"],
            "single_rule": switching.best_single,
            "single_return": earned["best_single"],
            "benchmark_return": earned["buy_and_hold"],
        }

    def _portfolios(self) -> Iterator[tuple[str, Evaluation]]:
        yield ALL, self.evaluation
        yield from self.evaluation.groups.items()


def notices_of_all(frequencies: Mapping[str, FrequencyResult]) -> Iterator[str]:
    """Say each notice once, and count those that many snooping tests are apt to have."""
    yield from merged({name: result.notices for name, result in frequencies.items()}, everyone="")
    tests = [test for result in frequencies.values() for test in result.tests.values()]
    if len(tests) == 1:
        yield from tests[0].notices
        return
    yield from (n for test in tests for n in test.notices if code_of(n) not in _COUNTED)
    for code, words in _COUNTED.items():
        if count := sum(code in map(code_of, test.notices) for test in tests):
            yield (
                f"In {count} of {len(tests)} snooping tests{words}. The report and --json have "
                "each test's notices."
            )
