"""The chart of a pair's ranks, and of a copula fitted to them."""

import numpy as np

from riskcore.dependence.copula import Copula
from riskcore.dependence.measures import DependenceMeasures
from riskcore.report import drawing
from riskcore.report.content import Chart

_MOST_MARKS = 600


def ranks_and_lambda(measures: DependenceMeasures, copula: Copula | None = None) -> Chart:
    """The pseudo-observations, and their λ function beside that of a copula."""
    figure = drawing.figure(3.8)
    figure.set_layout_engine("constrained")
    square, curves = figure.subplots(1, 2, width_ratios=(2, 3))
    (first, second), many = measures.record["series"], measures.n > _MOST_MARKS
    size = float(np.clip(3000 / measures.n, 0.3, 9))
    square.scatter(*measures._points.T, s=size, color=drawing.BLUE, linewidths=0, rasterized=many)
    square.set(title="Pseudo-observations", xlim=(0, 1), ylim=(0, 1))
    square.set(xlabel=drawing.name(first), ylabel=drawing.name(second))
    t = np.linspace(0.005, 0.995, 199)
    curves.plot(t, measures.lambda_function(t), color=drawing.BLUE, label="sample")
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
