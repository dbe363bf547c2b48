"""The work at one frequency: evaluation, regimes and snooping tests, and their rows."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import attrs
import pandas as pd

from riskcore.forecasting.series import Series
from riskcore.notices import code_of, merged
from riskcore.text import counted
from riskcore_trading.evaluation.accounting import per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation
from riskcore_trading.market import first_bar_out
from riskcore_trading.regimes.interface import RegimeModel
from riskcore_trading.regimes.labels import phrase
from riskcore_trading.regimes.performance import Regimes, regimes
from riskcore_trading.snooping.inputs import FEWEST_BARS
from riskcore_trading.snooping.snoop import LEFT_OUT, SHORT_SAMPLE, Snooping

ALL = "all"
Part = tuple[str, str]
"""A regime and a sample."""
WHOLE = (ALL, ALL)
PLACE = ["frequency", "group", "regime", "sample"]
_COUNTED = {
    LEFT_OUT: ", rules that never trade or that match the benchmark were left out",
    SHORT_SAMPLE: " the sample is short, so they may call a rule superior too often",
}


@attrs.frozen(eq=False)
class FrequencyResult:
    """``tests`` holds a test for each regime and sample that has enough bars. Either may be all."""

    evaluation: Evaluation
    regimes: Regimes | None
    bars: Mapping[Part, int]
    planned: tuple[Part, ...]
    tests: Mapping[Part, Snooping]
    notices: tuple[str, ...]

    @classmethod
    def untested(
        cls, evaluation: Evaluation, model: RegimeModel | None, block: float | None
    ) -> "FrequencyResult":
        """Sort the bars into regimes if asked, and plan the tests."""
        notices, spans, found = list(evaluation.notices), _spans(evaluation), None
        least = max(FEWEST_BARS, block or 0)
        bars = {(ALL, name): len(evaluation.returns.index[span]) for name, span in spans.items()}
        if model is not None:
            found = regimes(evaluation, model=model)
            notices += found.notices
            lengths = found.to_frame().groupby(["regime", "sample"]).bars.first()
            bars |= {part: int(lengths.get(part, 0)) for part in product(model.regimes, spans)}
            notices += [
                f"In {phrase(model, regime)}: {counted(count, 'bar')}, too few for a snooping test."
                for regime in model.regimes
                if (count := bars[regime, ALL]) < least
            ]
        # The whole period is always tried, so that too few bars there are an error.
        planned = tuple(part for part, count in bars.items() if part == WHOLE or count >= least)
        return cls(evaluation, found, bars, planned, {}, tuple(dict.fromkeys(notices)))

    def tested_returns(self) -> Iterator[tuple[pd.DataFrame, Series]]:
        """The rules' and the benchmark's returns for each planned test."""
        for regime, sample in self.planned:
            if self.regimes is None or regime == ALL:
                span = _spans(self.evaluation)[sample]
                yield self.evaluation.returns.iloc[span], self.evaluation.benchmark.iloc[span]
            else:
                yield self.regimes.returns_in(regime, sample)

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
            for sample, bars in _spans(part).items():
                span = returns.iloc[bars]
                figures = performance(span, year, per_bar(part.risk_free, year))
                yield {"group": group, "regime": ALL, "sample": sample, "bars": len(span)} | figures
        if self.regimes is not None:
            cells = self.regimes.to_frame().drop_duplicates(["regime", "sample"])
            for _, cell in cells.iterrows():
                place = {"group": ALL, "regime": cell.regime, "sample": cell["sample"]}
                yield place | {"bars": cell.bars, "annual_return": cell.benchmark_return}

    def test_rows(self, tries: int) -> Iterator[dict[str, Any]]:
        """A row per regime and sample. ``tries`` counts one sample's, over all frequencies."""
        for (regime, sample), bars in self.bars.items():
            test = self.tests.get((regime, sample))
            p_value = test.p_value if test is not None and len(test.draws) else math.nan
            yield {
                "regime": regime,
                "sample": sample,
                "bars": bars,
                "statistic": math.nan if test is None else test.statistic,
                "p_value": p_value,
                "p_adjusted": p_value if math.isnan(p_value) else min(1.0, tries * p_value),
                "superior": [] if test is None else list(test.superior),
                "notices": [f"Not tested: {counted(bars, 'bar')}."]
                if test is None
                else list(test.notices),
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


def _spans(evaluation: Evaluation) -> dict[str, slice]:
    if evaluation.split is None:
        return {ALL: slice(None)}
    first = first_bar_out(evaluation.returns.index, evaluation.split)
    return {ALL: slice(None), "in": slice(first), "out": slice(first, None)}


def notices_of_all(frequencies: Mapping[str, FrequencyResult]) -> Iterator[str]:
    """Say each notice once, and count those that many of the whole period's tests have."""
    yield from merged({name: result.notices for name, result in frequencies.items()}, everyone="")
    tests = [
        test
        for result in frequencies.values()
        for (_, sample), test in result.tests.items()
        if sample == ALL
    ]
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
