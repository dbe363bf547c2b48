"""The view of rules by regime."""

import math
from collections.abc import Iterator

from riskcore.report.content import Chart, Finding, Section, Table, View
from riskcore_trading.regimes.interface import RegimeModel
from riskcore_trading.regimes.labels import phrase, title
from riskcore_trading.regimes.performance import Regimes
from riskcore_trading.regimes.switching import Switching


def view_of(found: Regimes) -> View:
    days = [
        [str(regime), f"{row['days']:,.0f}", _percent(row["share"]), _percent(row["persists"])]
        for regime, row in found.persistence.iterrows()
    ]
    header = ["Regime", "Days", "Share", "Same next day"]
    tables = [Table(header, "<>>>", days, "Persistence"), _best_rules(found)]
    headline, reasons = "Give a split to try switching rules out of sample.", []
    if switching := found.switching:
        mixed, single, held = switching.to_frame()["annual_return"]
        headline = (
            f"Out of sample, switching rules returned {mixed:.1%} a year, the best single rule "
            f"{single:.1%} and buy-and-hold {held:.1%}."
        )
        reasons = list(_choices(switching, found.model))
    findings = [Finding(headline, "neutral", reasons)]
    return View(title(found.model), found._description, findings, tables, lambda: _charts(found))


def _charts(found: Regimes) -> Iterator[Section]:
    from riskcore.report.figures import bars
    from riskcore_trading.evaluation.charts import growth

    groups = found.to_frame().groupby(["sample", "regime"], sort=False)
    returns = groups.agg(
        **{
            "Best rule": ("annual_return", "max"),
            "Median rule": ("annual_return", "median"),
            "Buy-and-hold": ("benchmark_return", "first"),
        }
    )
    returns = returns.set_axis([f"{regime} ({sample})" for sample, regime in returns.index])
    figure = bars(100 * returns, "Return in % a year, by regime and sample")
    yield Section("Rules by regime", [Chart(figure, "The best rule is picked with hindsight.")])
    if found.switching:
        yield Section("Switching", [growth(found.switching.returns, "Out of sample")])


def _choices(switching: Switching, model: RegimeModel) -> Iterator[str]:
    for regime, rule in switching.rules.items():
        yield f"In {phrase(model, regime)} it follows {rule}."
    yield f"The best single rule in sample was {switching.best_single}."


def _best_rules(found: Regimes) -> Table:
    rows = []
    for (sample, regime), rules in found.to_frame().groupby(["sample", "regime"], sort=False):
        best = rules.iloc[int(rules["annual_return"].argmax())]
        returns = map(_percent, (best["annual_return"], best["benchmark_return"]))
        beating = f"{rules['beats_benchmark'].sum()} of {len(rules)}"
        rows.append([str(sample), str(regime), best["rule"], *returns, beating])
    header = ["Sample", "Regime", "Best rule", "A year", "Buy-and-hold", "Beat it"]
    legend = "The best rule is picked with hindsight, and not corrected for data snooping."
    return Table(header, "<<<>>>", rows, "Rules by regime", legend)


def _percent(share: float) -> str:
    return "" if math.isnan(share) else f"{share:.1%}"
