"""The view of a fitted copula."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.fit import METHODS, CopulaFit
from riskcore.dependence.ranks import kendall_function
from riskcore.report.content import Chart, Finding, Section, Table, View, number
from riskcore.text import counted

_MOST_MARKS = 600


def view_of(fit: CopulaFit) -> View:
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
        chart = ranks_and_lambda(fit._points, fit.record["series"], fit.copula)
        yield Section("The fit against the ranks", [chart])

    subject = f"Series {' and '.join(fit.record['series'])}, {counted(fit.n, 'day')}, by {method}"
    return View("Copula fit", subject, [finding], [table] if rows else [], sections)


def ranks_and_lambda(points: Array, names: Sequence[str], copula: Copula | None = None) -> Chart:
    """The pseudo-observations, and their λ function beside that of a copula."""
    from riskcore.report import drawing

    figure = drawing.figure(3.8)
    figure.set_layout_engine("constrained")
    square, curves = figure.subplots(1, 2, width_ratios=(2, 3))
    (first, second), many = names, len(points) > _MOST_MARKS
    size = float(np.clip(3000 / len(points), 0.3, 9))
    square.scatter(*points.T, s=size, color=drawing.BLUE, linewidths=0, rasterized=many)
    square.set(title="Pseudo-observations", xlim=(0, 1), ylim=(0, 1))
    square.set(xlabel=drawing.name(first), ylabel=drawing.name(second))
    t = np.linspace(0.005, 0.995, 199)
    curves.plot(t, t - kendall_function(points, t), color=drawing.BLUE, label="sample")
    curves.plot(t, t * np.log(t), ":", color=drawing.INK, label="independence")
    if copula is not None:
        curves.plot(t, copula.lambda_function(t), "--", color=drawing.RED, label="fitted")
    curves.set(title="λ(t) = t − K(t)", xlabel="t")
    curves.legend()
    return Chart(
        figure,
        "Left, each day's ranks. Right, the λ function, which is nearer zero the more closely the "
        "series rise and fall together; small t is the lower tail.",
    )
