"""Charts of a history of forecasts against what happened."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import bdtrik

from riskcore.arrays import Array
from riskcore.errors import RiskcoreError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.prediction import Prediction
from riskcore.forecasting.rolling.arrays import INTERVAL
from riskcore.levels import percent, tail_probability
from riskcore.report import drawing
from riskcore.report.content import Chart, number
from riskcore.report.figures import Redrawable, bars

_MOST_SERIES = 6


def history(forecasts: Forecasts, level: float, what: str = "") -> Chart:
    """Returns against VaR and ES, cumulative hits, and the PIT histogram if there is a PIT."""
    return _history(_panels(_pit(forecasts).size > 0), forecasts, level, what)


class Histories:
    """Renders ``history`` for many forecasts of the same days.

    Making axes and their ticks is half the cost of a chart, so one figure serves them all.
    """

    def __init__(self) -> None:
        self._panels = cache(_panels)

    def __call__(self, forecasts: Forecasts, level: float) -> Chart:
        figure = self._panels(_pit(forecasts).size > 0)
        drawing.wipe(figure)
        caption = _history(figure, forecasts, level).caption
        image = Redrawable(drawing.render(figure).source, lambda: history(forecasts, level).figure)
        return Chart(image, caption)


def _pit(forecasts: Forecasts) -> Array:
    # The histogram's band is for independent values.
    if forecasts.pit is None or forecasts._stride > 1:
        return np.empty(0)
    return forecasts.pit.dropna().to_numpy()


def _panels(with_pit: bool) -> Figure:
    figure = drawing.figure(5.0)
    grid = figure.add_gridspec(
        2, 2, height_ratios=(3, 2), left=0.075, right=0.985, top=0.94, bottom=0.06, hspace=0.34
    )
    for place in (grid[0, :], grid[1, 0], grid[1, 1]) if with_pit else (grid[0, :], grid[1, :]):
        axes = figure.add_subplot(place)
        # There are no axis labels, but placing them would measure every tick's label.
        axes.xaxis.set_label_coords(0, 0)
        axes.yaxis.set_label_coords(0, 0)
    return figure


def _history(figure: Figure, forecasts: Forecasts, level: float, what: str = "") -> Chart:
    time = drawing.time_axis(forecasts.returns.index)
    hits, pit = forecasts.hits[level].to_numpy(), _pit(forecasts)
    _returns(figure.axes[0], forecasts, level, time, what)
    known, banded = (forecasts.returns + forecasts.var[level]).notna(), forecasts._stride == 1
    if known.any():
        _cumulative(figure.axes[1], time[known], hits[known], tail_probability(level), banded)
    caption = "A hit is a loss greater than VaR."
    if not banded:
        return Chart(figure, f"{caption} The periods overlap, so hits come in runs.")
    caption += (
        " On any one day, a correct model's count of hits lies in the shaded band at least 95% of "
        "the time."
    )
    if pit.size:
        _histogram(figure.axes[2], pit)
        caption += " Its PIT values are uniform, with each bar in the band as often."
    return Chart(figure, caption)


def extras(forecasts: Forecasts) -> Chart | None:
    """One panel for each extra that changes. Intervals are drawn with the VaR instead."""
    frame = forecasts.extras
    names = [str(n) for n in frame if not str(n).startswith(INTERVAL) and frame[n].nunique() > 1]
    if not names:
        return None
    figure, time = drawing.figure(0.3 + 1.3 * len(names)), drawing.time_axis(frame.index)
    figure.set_layout_engine("constrained")
    for row, name in enumerate(names, start=1):
        axes = figure.add_subplot(len(names), 1, row, title=drawing.name(name))
        axes.plot(time, frame[name].to_numpy(), color=drawing.BLUE)
    return Chart(figure, "Each value is the one behind that day's forecast.")


def next_period(prediction: Prediction, title: str) -> Chart:
    """The forecast distribution with its VaR and ES, or those alone if it is not known."""
    try:
        prediction.distribution.cdf(0.0)  # Quantiles without a CDF are VaRs, and no distribution.
        outcomes = prediction.distribution.quantiles((np.arange(4000) + 0.5) / 4000)
    except (RiskcoreError, NotImplementedError):
        outcomes = np.array([np.nan])
    if not np.isfinite(outcomes).all() or not np.ptp(outcomes):
        losses = pd.DataFrame({"VaR": dict(prediction.var), "ES": dict(prediction.es)})
        table = losses.dropna(axis=1, how="all").rename(index=percent)
        return Chart(bars(table, title), "VaR and ES are losses.")
    figure = drawing.figure(3.2)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=title, yticks=[])
    marks = [
        (
            f"{percent(level)} {measure} {number(loss)}",
            -loss,
            colour,
            ("-", "--", ":", "-.")[at % 4],
        )
        for measure, colour, losses in (
            ("VaR", drawing.BLUE, prediction.var),
            ("ES", drawing.ORANGE, prediction.es),
        )
        for at, (level, loss) in enumerate(reversed(list(losses.items())))
        if np.isfinite(loss)
    ]
    ends = np.quantile(outcomes, [0.001, 0.999])
    counts, edges = np.histogram(outcomes, 60, (ends[0], ends[1]))
    axes.stairs(counts, edges, fill=True, facecolor=drawing.BAND, edgecolor=drawing.GREY, lw=0.8)
    for label, place, colour, line in marks:
        axes.axvline(place, color=colour, linestyle=line, label=label)
    axes.set(xlabel="P&L" if prediction.kind == "pnl" else "Return", xmargin=0.03)
    axes.spines["left"].set_visible(False)
    axes.legend(loc="upper right")
    return Chart(figure, "The forecast distribution. VaR and ES are losses, so lie on its left.")


def side_by_side(histories: Mapping[Any, Forecasts]) -> Figure:
    """A panel for each of the first series, at its highest level."""
    names = list(histories)[:_MOST_SERIES]
    figure = drawing.figure(0.5 + 1.7 * len(names))
    figure.set_layout_engine("constrained")
    if len(names) < len(histories):
        figure.suptitle(f"The first {len(names)} of {len(histories):,} series", x=0.01, ha="left")
    for row, name in enumerate(names, start=1):
        axes, own = figure.add_subplot(len(names), 1, row), histories[name]
        _returns(axes, own, own.levels[-1], drawing.time_axis(own.returns.index), "")
        axes.set_title(f"{drawing.name(name)} at {percent(own.levels[-1])}", y=1.02)
    return figure


def _returns(axes: Axes, forecasts: Forecasts, level: float, time: Array, whose: str) -> None:
    returns, hits = forecasts.returns.to_numpy(), forecasts.hits[level].to_numpy()
    what = (
        "P&L"
        if whose
        else {"pnl": "P&L", "difference": "Changes", None: "Returns or P&L"}.get(
            forecasts.kind, "Returns"
        )
    )
    axes.plot(time, returns, color=drawing.GREY, linewidth=0.5, label=what)
    if level in forecasts.es:
        es = forecasts.es[level].to_numpy()
        axes.plot(time, -es, color=drawing.ORANGE, linewidth=0.7, label="−ES")
    ends = [forecasts.extras.get(f"{name}{level}") for name in INTERVAL]
    if ends[0] is not None and ends[1] is not None:
        style: Any = {"color": drawing.BLUE, "alpha": 0.25, "linewidth": 0, "zorder": 2}
        axes.fill_between(time, -ends[0], -ends[1], label="Interval", rasterized=True, **style)
    axes.plot(time, -forecasts.var[level].to_numpy(), color=drawing.BLUE, lw=0.8, label="−VaR")
    axes.plot(time[hits], returns[hits], "o", color=drawing.RED, ms=2.6, mew=0, label="Hit")
    if (gaps := np.isnan(returns + forecasts.var[level].to_numpy())).any():
        axes.plot(time[gaps], np.nan_to_num(returns[gaps]), "x", color=drawing.INK, label="Gap")
    axes.set_title(f"{whose or what} against the {percent(level)} forecasts", y=1.02)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)
    drawing.amounts(axes.yaxis)


def _cumulative(axes: Axes, time: Array, hits: Array, p: float, banded: bool) -> None:
    days = np.unique(np.linspace(1, len(hits), 400).round().astype(int))
    if banded:
        low, high = _binomial_band(days, p)
        axes.fill_between(time[days - 1], low, high, color=drawing.BAND, linewidth=0)
    axes.plot(time[days - 1], days * p, color=drawing.BLUE, linestyle="--", label="Expected")
    steps = np.unique(np.r_[0, np.flatnonzero(hits), len(hits) - 1])
    count = np.cumsum(hits)[steps]
    axes.step(time[steps], count, where="post", color=drawing.RED, linewidth=1.2, label="Seen")
    axes.set_title("Cumulative hits", y=1.0)
    axes.xaxis.get_offset_text().set_visible(False)  # The panel above gives the year.
    axes.legend(loc="upper left")


def _histogram(axes: Axes, pit: Array) -> None:
    bins = 20 if len(pit) >= 500 else 10
    counts, edges = np.histogram(pit, bins, (0, 1))
    low, high = _binomial_band(np.array([len(pit)]), 1 / bins)
    axes.axhspan(low[0], high[0], color=drawing.BAND, linewidth=0)
    axes.stairs(counts, edges, color=drawing.INK, linewidth=1.2)
    axes.axhline(len(pit) / bins, color=drawing.BLUE, linestyle="--")
    axes.set_title("PIT histogram", y=1.0)


def _binomial_band(trials: Array, p: float) -> list[Array]:
    """The 2.5% and 97.5% quantiles of the number of hits."""
    return [
        np.where((1 - p) ** trials >= q, 0, np.ceil(bdtrik(q, trials, p))) for q in (0.025, 0.975)
    ]
