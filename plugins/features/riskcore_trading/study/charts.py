"""Charts of a study of trading rules."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter, PercentFormatter

from riskcore.errors import printable
from riskcore.report import drawing
from riskcore.report.content import Chart, probability
from riskcore_trading.study.frequencies import ALL, WHOLE
from riskcore_trading.study.study import RuleStudy

_COLOURS = (drawing.BLUE, drawing.ORANGE, drawing.RED)
_SHADES = (drawing.BAND, drawing.ORANGE, drawing.RED)
_MOST_ASSETS, _MOST_POINTS, _LEGEND_LETTERS = 20, 4000, 90


def _panels(count: int, height: float) -> tuple[Any, list[Any]]:
    """A panel per frequency, two abreast."""
    columns = min(count, 2)
    rows = -(-count // columns)
    figure = drawing.figure(0.3 + height * rows)
    figure.set_layout_engine("constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def equity(study: RuleStudy) -> Chart:
    """What one unit grew to under the top rules and under buy-and-hold."""
    ranking = study.ranking()
    chosen = "in" if "out" in study.samples else ALL
    top = ranking[ranking["sample"] == chosen].rule.iloc[: len(_COLOURS)]
    figure, panels = _panels(len(study.frequencies), 2.7)
    for axes, (frequency, result) in zip(panels, study.frequencies.items(), strict=True):
        returns, split = result.evaluation.returns, result.evaluation.split
        curves = [("buy-and-hold", result.evaluation.benchmark, drawing.INK)]
        curves += [
            (rule, returns[rule], colour) for rule, colour in zip(top, _COLOURS, strict=False)
        ]
        time = drawing.time_axis(result.evaluation.prices.index)
        lines = [
            axes.plot(time, np.r_[1, np.cumprod(1 + values.to_numpy())], color=colour)[0]
            for _, values, colour in curves
        ]
        if split is not None:
            axes.axvline(time[returns.index.get_loc(split)], color=drawing.GREY, linestyle="--")
        low, high = axes.dataLim.intervaly
        if high > 10 * low > 0:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:,g}")
            axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(0, 0)))
        axes.set_title(frequency if len(study.frequencies) > 1 else "")
    names = [printable(str(name)) for name, _, _ in curves]
    abreast = len(names) if sum(map(len, names)) <= _LEGEND_LETTERS else 1
    figure.legend(lines, names, loc="outside upper left", ncols=abreast)
    caption = "What one unit grew to, after costs, under the top rules of the ranking."
    return Chart(figure, caption + " Out of sample starts at the dashed line." * (chosen == "in"))


def regimes(study: RuleStudy) -> Chart:
    """A strip per asset, coloured by its regime."""
    found = list(study.frequencies.values())[-1].regimes
    assert found is not None
    labels = found.labels.iloc[:: -(-len(found.labels) // _MOST_POINTS), :_MOST_ASSETS]
    names = study.regimes
    codes = np.select([labels.isin([name]) for name in names], range(len(names)), np.nan)
    figure = drawing.figure(1.0 + 0.3 * labels.shape[1])
    figure.set_layout_engine("constrained")
    axes, rows = figure.add_subplot(), np.arange(labels.shape[1] + 1)
    time = drawing.time_axis(labels.index)
    colours: Any = _SHADES[: len(names)]
    if len(names) > len(_SHADES):
        colours = colormaps["viridis"](np.linspace(0, 1, len(names)))
    shades, top = ListedColormap(colours), len(names) - 0.5
    edges = np.r_[time[:1], time]
    axes.pcolormesh(edges, rows, codes.T, cmap=shades, vmin=-0.5, vmax=top, rasterized=True)
    axes.set_yticks(rows[:-1] + 0.5, [drawing.name(asset) for asset in labels])
    axes.invert_yaxis()
    keys = [Patch(color=colour) for colour in colours]
    figure.legend(keys, map(drawing.name, names), loc="outside upper left", ncols=min(len(keys), 6))
    caption = "Each asset's regime, known the day before. White: it has none."
    cut = found.labels.shape[1] > _MOST_ASSETS
    return Chart(figure, caption + f" The first {_MOST_ASSETS} assets are shown." * cut)


def bootstrap(study: RuleStudy) -> Chart | None:
    """The best rule's statistic against its bootstrap distribution."""
    tests = {
        f: result.tests[WHOLE]
        for f, result in study.frequencies.items()
        if len(result.tests[WHOLE].draws)
    }
    if not tests:
        return None
    figure, panels = _panels(len(tests), 2.1)
    for axes, (frequency, test) in zip(panels, tests.items(), strict=True):
        axes.hist(test.draws, bins=40, color=drawing.GREY)
        axes.axvline(test.statistic, color=drawing.RED)
        axes.locator_params(axis="x", nbins=6)
        where = f"{frequency}: " if len(study.frequencies) > 1 else ""
        axes.set(title=f"{where}p-value {probability(test.p_value)}", ylabel="Draws")
    return Chart(
        figure,
        "The best rule's statistic (red), and the best that luck gave on each bootstrap sample "
        "(grey). The p-value is the share at or beyond the line. It allows for the rules tried, "
        "but not yet for other bar lengths or regimes. This is the test of the whole period.",
    )


def time_of_day(study: RuleStudy) -> Chart:
    """Volume and volatility through the day, averaged over the assets."""
    means = pd.concat(study.time_of_day.values()).groupby(level=0).mean()
    titles = {"volume": "Mean volume", "volatility": "Standard deviation of the return"}
    shown = [column for column in titles if means[column].notna().any()] or ["volatility"]
    figure, panels = _panels(len(shown), 2.3)
    steps, every = np.arange(len(means)), -(-len(means) // (14 // len(shown)))
    for axes, column in zip(panels, shown, strict=True):
        axes.bar(steps, means[column], color=drawing.BLUE)
        axes.set_xticks(steps[::every], list(means.index[::every]))
        axes.set_title(titles[column])
        axes.yaxis.set_major_formatter("{x:,.0f}" if column == "volume" else PercentFormatter(1))
    caption = (
        "By the exchange's time at the end of each interval, averaged over the assets, without "
        "the move overnight."
    )
    return Chart(figure, caption + " No volumes were read." * ("volume" not in shown))
