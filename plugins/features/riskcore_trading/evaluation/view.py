"""The view of an evaluation of trading rules."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from riskcore.report.content import Finding, Section, Table, View
from riskcore.text import counted, day_name
from riskcore_trading.evaluation.accounting import per_bar, performance
from riskcore_trading.evaluation.evaluate import Evaluation

_SHOWN, _DRAWN = 10, 5
_SAMPLES = {"all": "over all bars", "in": "in sample", "out": "out of sample"}
_COLUMNS = {
    "annual_return": ("Return", ".1%"),
    "volatility": ("Volatility", ".1%"),
    "sharpe": ("Sharpe", ".2f"),
    "drawdown": ("Drawdown", ".0%"),
    "trades": ("Trades", ",.0f"),
    "exposure": ("Exposure", ".0%"),
    "break_even_cost": ("Break-even", ".3%"),
}


def view_of(evaluation: Evaluation) -> View:
    frame, index = evaluation.to_frame(), evaluation.returns.index
    subject = (
        f"{counted(len(evaluation.returns.columns), 'rule')} on "
        f"{counted(len(evaluation.prices.columns), 'asset')}, "
        f"{day_name(index[0])} to {day_name(index[-1])}"
    )
    shown = ["all"] if evaluation.split is None else ["in", "out"]
    samples = {sample: frame[frame["sample"] == sample].set_index("rule") for sample in shown}
    leaders = samples[shown[0]].annual_return.nlargest(_SHOWN).index
    counts = ", and ".join(
        f"{rows.beats_benchmark.sum():,} of {len(rows):,} {_SAMPLES[sample]}"
        for sample, rows in samples.items()
    )
    caution = "The best of many rules may lead by luck: rc.snoop tests for that."
    finding = Finding(f"Rules that beat buy-and-hold: {counts}.", "neutral", [caution])
    tables = [_table(evaluation, sample, rows.loc[leaders]) for sample, rows in samples.items()]

    def sections() -> Iterator[Section]:
        from riskcore_trading.evaluation.charts import growth

        returns = pd.concat([evaluation.returns[leaders[:_DRAWN]], evaluation.benchmark], axis=1)
        title = f"The best rules {_SAMPLES[shown[0]]}"
        yield Section("Growth", [growth(returns, title, evaluation.split)])

    return View("Trading rules", subject, [finding], tables, sections)


def _table(evaluation: Evaluation, sample: str, rows: pd.DataFrame) -> Table:
    benchmark, year = evaluation.benchmark, evaluation.periods_per_year
    if sample != "all":
        benchmark = benchmark[(benchmark.index >= evaluation.split) == (sample == "out")]
    held = performance(benchmark, year, per_bar(evaluation.risk_free, year))
    cells = []
    listed: list[tuple[Any, Any]] = [*rows.to_dict("index").items(), ("Buy-and-hold", held)]
    for label, row in listed:
        figures = [(row.get(key, math.nan), form) for key, (_, form) in _COLUMNS.items()]
        cells.append([str(label), *("" if math.isnan(x) else format(x, f) for x, f in figures)])
    header = ["Rule", *(title for title, _ in _COLUMNS.values())]
    title = "The same rules" if sample == "out" else "The best rules"
    legend = "Returns are annual and net. At its break-even cost a rule matches buy-and-hold."
    return Table(header, "<" + ">" * len(_COLUMNS), cells, f"{title} {_SAMPLES[sample]}", legend)
