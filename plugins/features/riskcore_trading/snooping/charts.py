"""The chart of a test for data snooping."""

import math

import numpy as np

from riskcore.levels import percent
from riskcore.report import drawing
from riskcore.report.content import Chart, probability
from riskcore_trading.snooping.snoop import Snooping


def bootstrap_distribution(result: Snooping, title: str = "") -> Chart:
    """Plot the best rule's statistic among those that luck gives, if any rule was tested."""
    figure = drawing.figure(2.6)
    axes = figure.subplots()
    figure.subplots_adjust(left=0.07, right=0.98, bottom=0.17, top=0.89)
    axes.set_title(title)
    if not len(result.draws):
        axes.set_axis_off()
        return Chart(figure, "No rule could be tested, so nothing was drawn.")
    significance = result.record["significance"]
    allowed = math.floor(round(significance * (len(result.draws) + 1), 9))
    critical = np.sort(result.draws)[-max(allowed, 1)]
    axes.hist(result.draws, bins=40, color=drawing.GREY, label="Best rule of each draw")
    label = f"Critical value at {percent(significance)}"
    axes.axvline(critical, color=drawing.ORANGE, linestyle="--", label=label)
    axes.axvline(result.statistic, color=drawing.BLUE, linewidth=2, label="Best rule observed")
    axes.set(xlabel=f"Statistic of {result.test}", ylabel="Draws")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)
    caption = (
        f"The best statistic in each of {len(result.draws):,} bootstrap samples in which no rule "
        f"is superior, and the one observed. The p-value is {probability(result.p_value)}."
    )
    return Chart(figure, caption)
