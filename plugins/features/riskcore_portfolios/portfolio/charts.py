"""Charts of a portfolio's contributions, scenarios and dependence."""

from typing import Any

import matplotlib as mpl
import numpy as np
from scipy.special import ndtri

from riskcore.forecasting.distribution import Empirical
from riskcore.forecasting.series import Series
from riskcore.levels import percent
from riskcore.report import drawing
from riskcore.report.content import Chart
from riskcore_portfolios.portfolio.history import PortfolioForecasts
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction

_MOST_PAIRS, _MOST_POINTS, _MOST_BARS, _MOST_BANDS = 3, 2000, 15, 9


def bars(parts: Series, title: str, caption: str) -> Chart:
    """A bar for each position, or for the largest."""
    if len(parts) > _MOST_BARS:
        parts = parts.loc[parts.abs().nlargest(_MOST_BARS).index]
        title += f": the {_MOST_BARS} largest"
    values = parts.replace(np.inf, np.nan)
    figure = drawing.figure(0.7 + 0.25 * len(values))
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=title)
    rows = np.arange(len(values))
    axes.barh(rows, values, color=[drawing.BLUE if v > 0 else drawing.ORANGE for v in values])
    axes.set_yticks(rows, [drawing.name(asset) for asset in values.index])
    axes.invert_yaxis()
    return Chart(figure, caption + " An infinite one has no bar." * bool(values.hasnans))


def paths(prediction: PortfolioPrediction) -> Chart:
    """The histogram of the portfolio's outcomes, with VaR and ES at the highest level."""
    law, level = prediction.distribution, max(prediction.var)
    assert isinstance(law, Empirical)
    ends = law.quantile(0.0005), law.quantile(0.9995)
    figure = drawing.figure(2.2)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title="The scenarios", yticks=[])
    axes.hist(law.ordered.clip(*ends), 60, color=drawing.GREY)
    for name, loss, colour in (
        ("VaR", prediction.var, drawing.BLUE),
        ("ES", prediction.es, drawing.RED),
    ):
        if np.isfinite(loss[level]):
            axes.axvline(-loss[level], color=colour, label=f"{percent(level)} {name}")
    axes.legend()
    return Chart(figure, "The portfolio's gain or loss. The outermost bars hold all beyond them.")


def through_history(history: PortfolioForecasts) -> Chart:
    """Stacked contributions to ES at the highest level: by group, or else by asset."""
    level, by = history.levels[-1], "asset" if history._parts.groups is None else "group"
    parts: Any = (
        history.contributions[level] if by == "asset" else history.by_group()[f"es_{level}"]
    )
    parts = parts.replace(np.inf, 0.0)
    order = parts.abs().mean().sort_values(ascending=False, kind="stable").index
    bands = [(drawing.name(name), parts[name].to_numpy()) for name in order[:_MOST_BANDS]]
    colours = [c for c in mpl.color_sequences["tab10"] if len(set(c)) > 1][: len(bands)]
    if len(rest := order[_MOST_BANDS:]):
        bands.append((f"{len(rest):,} more", parts[rest].sum(axis=1).to_numpy()))
    figure = drawing.figure(3.2)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=f"Contributions to ES at {percent(level)}, by {by}")
    days, values = drawing.time_axis(parts.index), np.array([band for _, band in bands])
    style: Any = {"colors": [*colours, drawing.BAND], "linewidth": 0, "rasterized": True}
    handles: list[Any] = axes.stackplot(days, values.clip(min=0), **style)
    axes.stackplot(days, values.clip(max=0), **style)
    handles += axes.plot(days, history.es[level].to_numpy(), color=drawing.INK, linewidth=0.6)
    figure.legend(handles, [*(name for name, _ in bands), "ES"], loc="outside right upper")
    return Chart(figure, "The bands add up to the line, which is ES. Those below zero are hedges.")


def pairs(prediction: PortfolioPrediction) -> Chart:
    """The residuals of the most dependent pairs, over draws from the fitted copula."""
    strongest = prediction.dependence.sort_values("tau", key=abs, ascending=False)[:_MOST_PAIRS]
    own = prediction._outlook.pairs
    assets = list(own.assets)
    seen, drawn = ndtri(own.points), ndtri(own.draws[:_MOST_POINTS])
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
