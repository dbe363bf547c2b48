"""The views of a pair's measures of dependence, and of a fitted copula."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from riskcore.dependence.fitting.fit import METHODS, CopulaFit
from riskcore.dependence.measures import DependenceMeasures, dependence_measures
from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View, number
from riskcore.text import counted


def view_of_measures(measures: DependenceMeasures) -> View:
    tail = percent(measures.threshold)
    values = {
        "Kendall's tau-b": measures.tau,
        "Spearman's rho": measures.rho,
        "Linear correlation": measures.correlation,
        f"Lower tail dependence at {tail}": measures.lower_tail,
        f"Upper tail dependence at {tail}": measures.upper_tail,
        "Quadrant dependence": measures.quadrant,
    }
    legend = (
        f"Independent series have a tail dependence of {measures.threshold:g} at this threshold. "
        "Quadrant dependence is 1 if C(u, v) exceeds uv everywhere, and −1 if it falls short."
    )
    rows = [[name, number(value, 3)] for name, value in values.items()]
    shares = (("lowest", measures.lower_tail), ("highest", measures.upper_tail))
    reasons = [
        f"When one series is in its {side} {tail}, so is the other on {share:.0%} of days."
        for side, share in shares
        if not math.isnan(share)
    ]

    def sections() -> Iterator[Section]:
        from riskcore.dependence.fitting import charts as copula_fit_charts

        yield Section("Ranks", [copula_fit_charts.ranks_and_lambda(measures)])

    return View(
        "Dependence",
        f"{_series(measures.record)}, {counted(measures.n, 'day')}",
        [Finding(f"Kendall's tau is {measures.tau:.3f}.", "neutral", reasons)],
        [Table(["Measure", "Value"], "<>", rows, legend=legend)],
        sections,
    )


def view_of_fit(fit: CopulaFit) -> View:
    law, (lower, upper) = fit.record.get("margins"), fit.copula.tail_dependence()
    method = METHODS[fit.method] + (f", with {law} margins" if law else "")
    basis = "the series over their standard deviations" if law else "the ranks"
    finding = Finding(
        f"The fitted {fit.family} copula has a tau of {fit.copula.tau():.3f}.",
        "neutral",
        [
            f"Its tail dependence is {lower:.3f} below and {upper:.3f} above.",
            f"The log-likelihood of {basis} is {fit.log_likelihood:,.2f}, and the AIC "
            f"{fit.aic:,.2f}. Compare it with fits by {fit.method} to the same days; lower is "
            "better.",
        ],
    )
    rows = [
        ["copula" if pd.isna(series) else f"margin of {series}", name, number(x), number(error, 3)]
        for series, name, x, error in fit.to_frame().itertuples(index=False)
    ]
    header = ["Part", "Parameter", "Estimate", "Standard error"]
    assumed = ", and the family and margins as right" if fit.method == "ml" else ""
    legend = f"Standard errors take the days as independent{assumed}."
    table = Table(header, "<<>>", rows, legend=legend)

    def sections() -> Iterator[Section]:
        from riskcore.dependence.fitting import charts as copula_fit_charts

        chart = copula_fit_charts.ranks_and_lambda(dependence_measures(fit._pair), fit.copula)
        yield Section("The fit against the ranks", [chart])

    subject = f"{_series(fit.record)}, {counted(fit.n, 'day')}, by {method}"
    return View("Copula fit", subject, [finding], [table] if rows else [], sections)


def _series(record: Mapping[str, Any]) -> str:
    return "Series " + " and ".join(record["series"])
