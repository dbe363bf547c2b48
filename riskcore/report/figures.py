"""One chart of a result, as a matplotlib figure for a notebook or a file."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from textwrap import shorten

import attrs
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from riskcore.errors import InputError, printable_lines, shown
from riskcore.levels import percent
from riskcore.report import drawing
from riskcore.report.added import added_sections
from riskcore.report.content import Chart, Section, View, Viewable
from riskcore.text import day_name

_MOST_BARS, _MOST_PANELS, _MOST_LISTED = 25, 4, 12
_FOOT, _LONGEST_PART = 0.24, 85


@attrs.frozen
class Redrawable(drawing.Rendered):
    """The image of a figure that has since been used for another chart."""

    redraw: Callable[[], Figure]


def figure_of(
    result: Viewable, wanted: str | float | None, table: Callable[[], pd.DataFrame]
) -> Figure:
    """Find a chart among a result's sections. A result that has none gets one of its table."""
    if not isinstance(wanted, str | float | None):
        raise InputError(f"plot takes words of a chart's title, or a level, not {shown(wanted)}.")
    words = _words(percent(wanted) if isinstance(wanted, float) else wanted or "")
    seen: list[str] = []
    view = result._view()
    with drawing.styled():
        for section in _sections(result, view, with_added=wanted is not None):
            for chart in (block for block in section.blocks if isinstance(block, Chart)):
                titles = [section.title, *_titles(chart.figure)]
                if wanted is None or any(words in _words(title) for title in titles):
                    drawn = chart.figure
                    drawn = drawn.redraw() if isinstance(drawn, Redrawable) else drawn
                    return finished(_signed(drawn, view.subject, section.title))
                seen.append(f'"{section.title}"')
        if wanted is None:
            return finished(_of_table(table(), view.title))
    listed = ", ".join(list(dict.fromkeys(seen))[:_MOST_LISTED])
    remedy = f"Give words of one of: {listed}." if seen else "There is only one: call plot()."
    raise InputError(f'No chart has "{words.strip()}" in its title. {remedy}')


def bars(table: pd.DataFrame, title: str = "") -> Figure:
    """Draw a group of bars for each of the first rows, with a bar for each column."""
    part = table.head(_MOST_BARS).replace([np.inf, -np.inf], np.nan)
    figure = drawing.figure(1.1 + len(part) * (0.16 + 0.08 * part.shape[1]))
    figure.set_layout_engine("constrained")
    cut = f" (the first {len(part)} of {len(table):,})" if len(part) < len(table) else ""
    axes, width = figure.add_subplot(title=title + cut), 0.8 / part.shape[1]
    colours = (drawing.BLUE, drawing.ORANGE, drawing.GREY, drawing.RED, drawing.INK)
    for at, (name, column) in enumerate(part.items()):
        places = np.arange(len(part)) - 0.4 + (at + 0.5) * width
        axes.barh(places, column, width, color=colours[at % len(colours)], label=drawing.name(name))
    axes.set_yticks(range(len(part)), [drawing.name(day_name(label)) for label in part.index])
    axes.set_ylim(len(part) - 0.5, -0.5)
    axes.axvline(0, color=drawing.GREY, linewidth=0.8)
    if part.shape[1] > 1:
        figure.legend(loc="outside right upper")
    return figure


def _sections(result: Viewable, view: View, *, with_added: bool) -> Iterator[Section]:
    yield from view.sections()
    if with_added:
        yield from added_sections(result)[0]


def _titles(drawn: object) -> list[str]:
    panels = drawn.axes if isinstance(drawn, Figure) else []
    return [axes.get_title(side) for axes in panels for side in ("left", "center")]


def _words(text: str) -> str:
    """Pad the words, so that "garch" is not found in "gjr_garch", nor "9%" in "99%"."""
    return f" {' '.join(word.strip(',:') for word in text.casefold().split())} "


def finished(figure: Figure) -> Figure:
    """Make a figure ready to hand over. Call it while the style applies."""
    for text in figure.findobj(Text):
        text.set_text(printable_lines(text.get_text()))
    # Ticks are made when first drawn, and take the style of that moment.
    figure.draw_without_rendering()
    # pyplot does not know the figure, so a notebook shows it once: as the value of its cell.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _signed(figure: Figure, *whose: str) -> Figure:
    """Add a line at the foot, since a chart leaves it to its page to say whose it is."""
    width, height = figure.get_size_inches()
    share = _FOOT / (height + _FOOT)
    figure.set_size_inches(width, height + _FOOT)
    if engine := figure.get_layout_engine():
        engine.set(rect=(0, share, 1, 1 - share))  # type: ignore[call-arg]
    else:
        for axes in figure.axes:
            left, bottom, across, up = axes.get_position().bounds
            axes.set_position((left, share + bottom * (1 - share), across, up * (1 - share)))
    text = " · ".join(shorten(part, _LONGEST_PART, placeholder=" …") for part in whose if part)
    figure.text(0.01, share / 2, text, va="center", color=drawing.INK, alpha=0.7, fontsize=7.5)
    return figure


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def _of_table(table: pd.DataFrame, title: str) -> Figure:
    """Draw the first columns of numbers, each in a panel: over time, or as a bar per row."""
    table = table.infer_objects()
    if table.index.name is not None or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    numbers = table.select_dtypes("number", "timedelta").dropna(axis=1, how="all")
    if numbers.empty:
        raise InputError("This result has no numbers to plot. Use to_frame() or to_html().")
    if (varies := numbers.nunique() > 1).any():
        numbers = numbers.loc[:, varies.to_numpy()]
    numbers = numbers.iloc[:, :_MOST_PANELS].astype(float).replace([np.inf, -np.inf], np.nan)
    dates = table.select_dtypes(["datetime", "datetimetz"])
    over_time = dates.shape[1] > 0 and len(table) > 1 and dates.iloc[:, 0].is_unique
    count = numbers.shape[1]
    rows = min(len(table), _MOST_BARS)
    figure = drawing.figure(0.6 + 1.5 * count if over_time else 1.3 + 0.24 * rows)
    figure.set_layout_engine("constrained")
    cut = not over_time and rows < len(table)
    figure.suptitle(title + f" (the first {rows} of {len(table):,} rows)" * cut, x=0.01, ha="left")
    shape = (count, 1) if over_time else (1, count)
    panels = figure.subplots(*shape, sharex=over_time, sharey=not over_time, squeeze=False).flat
    labels = table.select_dtypes(exclude="number").head(rows).iloc[:, :2].to_numpy(object)
    names = [", ".join(map(day_name, row)) or str(at + 1) for at, row in enumerate(labels)]
    for axes, (name, column) in zip(panels, numbers.items(), strict=True):
        axes.set_title(drawing.name(name))
        if over_time:
            line = column.set_axis(pd.Index(dates.iloc[:, 0])).sort_index()
            axes.plot(drawing.time_axis(line.index), line.to_numpy(), color=drawing.BLUE)
        else:
            axes.barh(range(rows), column.head(rows), color=drawing.BLUE)
            axes.set_yticks(range(rows), list(map(drawing.name, names)))
            axes.set_ylim(rows - 0.5, -0.5)
    return figure
