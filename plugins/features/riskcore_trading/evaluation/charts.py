"""The chart of what strategies earned."""

from typing import Any

import numpy as np
import pandas as pd

from riskcore.report import drawing
from riskcore.report.content import Chart


def growth(returns: pd.DataFrame, title: str, split: Any = None) -> Chart:
    """What one unit grew to under each column. The last is the benchmark."""
    figure, time = drawing.figure(3.4), drawing.time_axis(returns.index)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(title=title)
    lines = [axes.plot(time, np.cumprod(1 + own.to_numpy()))[0] for _, own in returns.items()]
    lines[-1].set_color(drawing.INK)
    if split is not None:
        day: Any = time[returns.index == split][0]
        axes.axvline(day, color=drawing.GREY, linestyle="--")
    low, high = axes.dataLim.intervaly
    if high > 10 * low > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,g}")
    figure.legend(lines, list(map(drawing.name, returns.columns)), loc="outside right upper")
    caption = "What one unit grew to, after costs."
    if split is not None:
        caption += " Out of sample starts at the dashed line."
    return Chart(figure, caption)
