"""Charts of a series of returns, and of what was fitted to it."""

import math
from typing import Any

import numpy as np

from riskcore.arrays import Array
from riskcore.report import drawing
from riskcore.report.content import Chart
from riskcore_statistics.description.classical_tests import varies
from riskcore_statistics.description.describe import Description

_LINES = {
    "normal": (drawing.ORANGE, "--"),
    "t": (drawing.BLUE, "-"),
    "kernel": (drawing.INK, ":"),
    "stable": (drawing.RED, "-."),
}
_MOST_LAGS, _LEAST_FOR_LAGS = 30, 10
_MOST_MARKS = 600


def history(description: Description) -> Chart:
    """The price, and below it the returns with their fitted volatility."""
    figure, top, bottom = _panels(4.6, 2, 1, sharex=True)
    returns, prices, filtered = description._returns, description._prices, description._filtered
    time = drawing.time_axis(returns.index)
    if prices is None:
        top.plot(time, returns.cumsum().to_numpy(), color=drawing.BLUE)
        top.set_title("Sum of the returns to date")
    else:
        days = drawing.time_axis(prices.index)
        time = days[1:]
        top.plot(days, prices.to_numpy(), color=drawing.BLUE)
        top.set_title("Price")
        if prices.max() > 50 * prices.min() > 0:
            top.set(yscale="log", title="Price, on a log scale")
            _plain_ticks(top)
    bottom.plot(time, returns.to_numpy(), color=drawing.GREY, linewidth=0.5)
    if filtered is None:
        bottom.set_title("Returns")
        return Chart(figure, "The series and its returns. No volatility model was fitted.")
    for side in (1, -1):
        bottom.plot(time, side * filtered.sigma, color=drawing.RED, linewidth=0.8)
    bottom.set_title(f"Returns, and ± the volatility of {description._model}")
    return Chart(figure, "The model is fitted to the whole series, so this is not a forecast.")


def densities(description: Description) -> Chart:
    """The fitted densities over the histogram: the body, and all of it on a log scale."""
    figure, body, tails = _panels(3.4, 1, 2)
    x = description._returns.to_numpy()
    bins = int(np.clip(1.5 * math.sqrt(len(x)), 5, 80))
    centre = np.quantile(x, [0.005, 0.995])
    spans = (centre if len(x) > 200 and centre[0] < centre[1] else None, None)
    for axes, span in zip((body, tails), spans, strict=True):
        counts, edges = np.histogram(x, bins, None if span is None else tuple(span))
        # Dividing by all the returns keeps the bars on the scale of the densities.
        one = 1 / (len(x) * (edges[1] - edges[0]))
        axes.stairs(counts * one, edges, fill=True, color=drawing.BAND)
        peak = counts.max() * one
        for name, curve in description._curves.items():
            colour, style = _LINES[name]
            axes.plot(curve.x, curve.density, style, color=colour, label=name, linewidth=1.2)
            peak = max(peak, min(curve.density.max(), 2 * counts.max() * one))
        axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.05 * peak), xlabel="Return")
    tails.set(ylim=(one / 10, 2 * peak), yscale="log", title="All returns, on a log scale")
    _plain_ticks(tails)
    body.set_title("Density" if spans[0] is None else "Density of the central 99%")
    if description._curves:
        body.legend(loc="upper left")
    caption = "Fitted densities over the histogram. The log scale shows which follow the tails."
    return Chart(figure, caption)


def qq(description: Description) -> list[Chart]:
    """The ordered returns against the quantiles of the normal and the t law."""
    laws = {n: c.quantiles for n, c in description._curves.items() if c.quantiles is not None}
    if not laws:
        return []
    figure, *panels = _panels(3.2, 1, len(laws))
    x = np.sort(description._returns.to_numpy())
    # Every point of the tails is drawn; in the body they would only cover one another.
    ranks = np.arange(len(x))
    shown = (np.minimum(ranks, ranks[::-1]) < 150) | (ranks % (len(x) // _MOST_MARKS + 1) == 0)
    for axes, (name, quantiles) in zip(panels, laws.items(), strict=True):
        axes.plot(quantiles[[0, -1]], quantiles[[0, -1]], color=drawing.GREY)
        axes.plot(quantiles[shown], x[shown], ".", color=_LINES[name][0], markersize=3)
        axes.set(title=f"QQ plot against the fitted {name} law", xlabel="Fitted quantile")
        axes.margins(0.04)
    panels[0].set_ylabel("Return")
    caption = "Points below the line on the left are losses larger than the law expects."
    return [Chart(figure, caption)]


def correlations(description: Description) -> list[Chart]:
    """ACF and PACF of the returns and their squares, before and after filtering."""
    x, filtered = description._returns.to_numpy(), description._filtered
    if len(x) < _LEAST_FOR_LAGS:
        return []
    stages = {"before filtering": (x, drawing.ORANGE)}
    if filtered is not None:
        stages[f"after {description._model}"] = (filtered.residuals, drawing.BLUE)
    figure, *panels = _panels(4.4, 2, 2, sharex=True, sharey="row")
    lags, band = np.arange(1, min(_MOST_LAGS, len(x) // 4) + 1), 1.96 / math.sqrt(len(x))
    for row, (power, noun) in enumerate(((1, "returns"), (2, "squares"))):
        for column, name in enumerate(("ACF", "PACF")):
            axes = panels[2 * row + column]
            axes.axhspan(-band, band, color=drawing.BAND, linewidth=0)
            for place, (label, (values, colour)) in enumerate(stages.items()):
                heights = _correlogram(values**power, len(lags), partial=name == "PACF")
                at = lags + 0.4 * place - 0.2 * (len(stages) - 1)
                axes.bar(at, heights, 0.38, color=colour, label=label)
            axes.set(title=f"{name} of {noun}", xlabel="Lag" if row else "")
            axes.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    caption = (
        "For independent returns each bar lies in the shaded band about 95% of the time. A model "
        "that captures the clustering brings the bars of the squares into it."
    )
    return [Chart(figure, caption)]


def _correlogram(x: Array, lags: int, *, partial: bool) -> Array:
    from statsmodels.tsa.stattools import acf, pacf

    if not varies(x):
        return np.zeros(lags)
    z = (x - x.mean()) / x.std()
    return np.asarray(pacf(z, nlags=lags, method="ldb") if partial else acf(z, nlags=lags))[1:]


def _panels(height: float, rows: int, columns: int, **sharing: Any) -> tuple[Any, ...]:
    figure = drawing.figure(height)
    figure.set_layout_engine("constrained")
    return figure, *figure.subplots(rows, columns, squeeze=False, **sharing).ravel()


def _plain_ticks(axes: Any) -> None:
    """A log axis labels itself in mathematical text, which our style does not parse."""
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
