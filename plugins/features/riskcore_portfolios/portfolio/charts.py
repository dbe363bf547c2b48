"""Charts of a portfolio's contributions and dependence."""

import numpy as np
from scipy.special import ndtri

from riskcore.levels import percent
from riskcore.report import drawing
from riskcore.report.content import Chart
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction

_MOST_PAIRS, _MOST_POINTS = 3, 2000


def parts(prediction: PortfolioPrediction) -> Chart:
    """A bar for each asset's contribution to ES at the highest level."""
    level = max(prediction.contributions)
    values = prediction.contributions[level].replace(np.inf, np.nan)
    figure = drawing.figure(0.7 + 0.25 * len(values))
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=f"Contributions to ES at {percent(level)}")
    rows = np.arange(len(values))
    axes.barh(rows, values, color=[drawing.BLUE if v > 0 else drawing.ORANGE for v in values])
    axes.set_yticks(rows, [drawing.name(asset) for asset in values.index])
    axes.invert_yaxis()
    caption = "Each position's mean loss on the portfolio's worst paths. A negative one is a hedge."
    return Chart(figure, caption + " An infinite one has no bar." * bool(values.hasnans))


def pairs(prediction: PortfolioPrediction) -> Chart:
    """The residuals of the most dependent pairs, over draws from the fitted copula."""
    strongest = prediction.dependence.sort_values("tau", key=abs, ascending=False)[:_MOST_PAIRS]
    assets = list(prediction.weights.index)
    seen, drawn = ndtri(prediction._points), ndtri(prediction._draws[:_MOST_POINTS])
    figure = drawing.figure(3.1)
    figure.set_layout_engine("constrained")
    for panel, pair in enumerate(zip(strongest["first"], strongest["second"], strict=True), 1):
        axes = figure.add_subplot(1, _MOST_PAIRS, panel, xlim=(-4, 4), ylim=(-4, 4))
        columns = [assets.index(asset) for asset in pair]
        for points, colour in ((drawn, drawing.GREY), (seen, drawing.BLUE)):
            axes.plot(*points[:, columns].T, "o", color=colour, ms=2, mew=0, rasterized=True)
        axes.set(xlabel=drawing.name(pair[0]), ylabel=drawing.name(pair[1]))
    return Chart(
        figure,
        "The most dependent pairs, as normal scores: the window's standardised residuals in blue, "
        "and draws from the fitted copula in grey.",
    )
