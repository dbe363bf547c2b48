"""A desk's two charts: its P&L against VaR, and its P&L attribution."""

import numpy as np

from riskcore.forecasting.forecasts import HYPOTHETICAL, Forecasts
from riskcore.levels import percent
from riskcore.report import drawing
from riskcore.report.content import Chart
from riskcore_files.forecasts.columns import RISK_THEORETICAL
from riskcore_files.forecasts.remarks import exceptions_of
from riskcore_validation.committee.words import Money
from riskcore_validation.periods import YEAR, Standing


def history(forecasts: Forecasts, level: float, money: Money) -> Chart:
    """Draw the P&L, VaR and the exceptions of both P&Ls."""
    figure, time = drawing.figure(2.5), drawing.time_axis(forecasts.returns.index)
    figure.subplots_adjust(left=0.075, right=0.985, top=0.83, bottom=0.1)
    axes = figure.add_subplot()
    own = {kind: found for (at, kind), found in exceptions_of(forecasts).items() if at == level}
    kind, (pnl, var, _) = next(iter(own.items()))
    axes.plot(time, pnl, color=drawing.GREY, linewidth=0.5, label=f"{kind.capitalize()} P&L")
    axes.plot(time, -var, color=drawing.BLUE, linewidth=0.9, label="−VaR")
    gaps = np.isnan(var)
    for kind, (pnl, _, marked) in own.items():
        gaps, beyond = gaps | np.isnan(pnl), marked & ~np.isnan(pnl + var)
        actual = kind == "actual"
        axes.plot(
            time[beyond],
            pnl[beyond],
            "o",
            color=drawing.RED if actual else drawing.INK,
            markersize=3 if actual else 5,
            markerfacecolor=drawing.RED if actual else "none",
            markeredgewidth=0.6,
            label=f"{kind.capitalize()} exception",
        )
    if gaps.any():
        axes.plot(time[gaps], np.zeros(gaps.sum()), "x", color=drawing.ORANGE, label="Missing")
    drawing.amounts(axes.yaxis)
    title = f"P&L against VaR at {percent(level)}, in {drawing.name(money.unit)}"
    axes.set_title(title, y=1.11)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0, borderpad=0.2)
    return Chart(figure, "An exception is a loss greater than VaR, or a day without P&L or VaR.")


def attribution(forecasts: Forecasts, standing: Standing, money: Money) -> Chart:
    """Set the two P&Ls of the last 250 days against each other, by day and by distribution."""
    pair = forecasts.extras[[HYPOTHETICAL, RISK_THEORETICAL]].iloc[-YEAR:].dropna().to_numpy().T
    figure = drawing.figure(2.15)
    figure.subplots_adjust(left=0.085, right=0.985, top=0.89, bottom=0.2, wspace=0.16)
    by_day, by_size = figure.subplots(1, 2)
    ends = [pair.min(), pair.max()]
    by_day.plot(ends, ends, color=drawing.GREY, linewidth=0.8)
    by_day.plot(*pair, "o", color=drawing.BLUE, markersize=2.2, markeredgewidth=0)
    by_day.set(xlabel="Hypothetical P&L", ylabel="Risk-theoretical P&L")
    by_day.set_title(f"Attribution by day: Spearman's correlation {standing.spearman:.3f}")
    shares = np.arange(1, pair.shape[1] + 1) / pair.shape[1]
    names = {"Hypothetical": drawing.INK, "Risk-theoretical": drawing.ORANGE}
    for pnl, (name, colour) in zip(pair, names.items(), strict=True):
        by_size.step(np.sort(pnl), shares, where="post", color=colour, label=name)
    by_size.set(xlabel="P&L", ylabel="Share at or below")
    by_size.set_title(f"By distribution: Kolmogorov-Smirnov distance {standing.ks:.3f}")
    by_size.legend(loc="upper left")
    for axis in (by_day.xaxis, by_day.yaxis, by_size.xaxis):
        drawing.amounts(axis)
    caption = (
        f"P&L attribution is {standing.attribution}, on the last {pair.shape[1]} days that have "
        f"both P&Ls, in {money.unit}. A model that holds every risk keeps the points on the line, "
        "and the curves together."
    )
    return Chart(figure, caption)
