"""Charts of a ranking."""

import pandas as pd
from matplotlib.lines import Line2D

from riskcore.levels import percent
from riskcore.report import drawing, figures
from riskcore.report.content import Chart

_COLOURS = {"pass": drawing.BLUE, "inconclusive": drawing.ORANGE, "reject": drawing.RED}


def ranking(table: pd.DataFrame, level: float, loss: str) -> Chart:
    """Each model's mean loss, in the colour of its verdict."""
    figure = drawing.figure(1.2 + 0.24 * len(table))
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=f"Mean {loss} at {percent(level)}: lower is better")
    means, rows = table[f"{table.ranked_by.iloc[0]}_loss"], range(len(table))
    colours = [_COLOURS[status] for status in table.status]
    fills = [own if kept else "white" for own, kept in zip(colours, table.in_mcs, strict=True)]
    axes.scatter(means, rows, 36, fills, edgecolors=colours, zorder=2)
    axes.set_yticks(rows, list(map(drawing.name, table.model)))
    axes.set(ylim=(len(table) - 0.5, -0.5), xmargin=0.05)
    axes.grid(axis="y", color=drawing.BAND)
    keys = [Line2D([], [], ls="", marker="o", color=c, label=s) for s, c in _COLOURS.items()]
    outside = Line2D([], [], ls="", marker="o", color=drawing.INK, mfc="white", label="not in MCS")
    figure.legend(handles=[*keys, outside], loc="outside right upper")
    caption = "The colour is the verdict. A hollow mark lies outside the model confidence set."
    return Chart(figure, caption)


def across(summary: pd.DataFrame, level: float) -> Chart:
    """On how many series each model passes, is in the confidence set, and ranks first."""
    names = {"passed": "Passes", "in_mcs": "In MCS", "ranked_first": "Ranks first"}
    counts = summary.set_index("model")[list(names)].rename(columns=names)
    figure = figures.bars(counts, f"Number of series, at {percent(level)}")
    figure.axes[0].locator_params(axis="x", integer=True)
    return Chart(figure, "The models are in the order of their mean rank.")
