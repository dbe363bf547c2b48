"""The view of one test of a copula's fit."""

from collections.abc import Iterator

import numpy as np

from riskcore.dependence.gof.testing import CopulaGof
from riskcore.report.content import Chart, Finding, Section, Table, View, number, probability


def view_of(result: CopulaGof) -> View:
    p_value = probability(result.p_value)
    row = [result.family, result.test, number(result.statistic), p_value]
    finding = Finding(
        f"The p-value of {result.family} is {p_value}.",
        "neutral",
        ["A small p-value speaks against the model. A large one does not prove it."],
    )
    return View(
        "Goodness of fit of a copula",
        f"{', '.join(result.record['series'])}; {len(result.draws):,} bootstrap draws",
        [finding],
        [Table(["Family", "Test", "Statistic", "p-value"], "<<>>", [row])],
        lambda: _sections(result),
    )


def _sections(result: CopulaGof) -> Iterator[Section]:
    from riskcore.report import drawing

    figure = drawing.figure(2.8)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(xlabel=result.test, ylabel="Draws")
    axes.hist(result.draws[np.isfinite(result.draws)], bins=40, color=drawing.GREY)
    axes.axvline(result.statistic, color=drawing.RED)
    caption = "The statistic on samples from the fitted model. The line marks the observed value."
    yield Section("Bootstrap", [Chart(figure, caption)])
